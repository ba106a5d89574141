package inspect

import (
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

// DataFormat is the format in which this version writes a data directory. It
// refuses a directory of a later one.
const DataFormat = store.Format

// CheckData returns the error with which node.Start would refuse a home's data
// for its format or its network, and reports whether there is any data. It
// changes nothing, and is safe beside a running node.
func CheckData(h *home.Home) (exists bool, err error) {
	return store.Peek(vfs.Default, h.DataDir(), h.Genesis.ID())
}
