//go:build !linux

package main

// widenTimerSlack does nothing, as timer slack is a setting of Linux.
func widenTimerSlack() {}
