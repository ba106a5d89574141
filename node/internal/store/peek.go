package store

import (
	"errors"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Peek checks a directory's format and network as [Open] does, and reports
// whether a node has used it. It takes no lock and writes nothing.
func Peek(disk vfs.FS, dir string, network block.Digest) (used bool, err error) {
	for _, name := range []string{identityFile, "pebble"} {
		if _, err := disk.Stat(disk.PathJoin(dir, name)); !errors.Is(err, fs.ErrNotExist) {
			return true, checkIdentity(disk, dir, network)
		}
	}
	return false, nil
}
