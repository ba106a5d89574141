package store

import (
	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sys/unix"
)

// evict takes the first bytes of a synced file out of the page cache.
func evict(f vfs.File, bytes int) {
	if fd := f.Fd(); fd != vfs.InvalidFd {
		_ = unix.Fadvise(int(fd), 0, int64(bytes), unix.FADV_DONTNEED) // only advice
	}
}
