//go:build unix

package api

import "syscall"

// fitToFiles lowers a number of connections to a quarter of the files that the
// process may open. A store that cannot open a file stops the node.
func fitToFiles(connections int64) int64 {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		return connections
	}
	return min(connections, int64(files.Cur/4))
}
