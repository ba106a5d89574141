package store

import (
	"errors"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Peek checks a directory's format and network as [Open] does, and reports
// whether a node has used it. It takes no lock and writes nothing.
func Peek(disk vfs.FS, dir string, network block.Digest) (used bool, err error) {
	err = checkIdentity(disk, dir, network)
	if errors.Is(err, errNoData) {
		return false, nil
	}
	return true, err
}
