//go:build !unix

package api

func fitToFiles(connections int64) int64 { return connections }
