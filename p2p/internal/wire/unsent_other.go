//go:build !linux && !darwin

package wire

func limitUnsent(uintptr) {}
