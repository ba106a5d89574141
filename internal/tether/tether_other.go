//go:build !linux

package tether

import "syscall"

func dieWithParent() *syscall.SysProcAttr { return nil }
