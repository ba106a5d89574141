package inspect

import (
	"log/slog"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/history"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

// DataFormat is the format in which this version writes a data directory. It
// refuses a directory of a later one.
const DataFormat = store.Format

// CheckData returns the error with which node.Start would refuse a home's data
// for its format, its network or its absence, and reports whether there is any data.
// It changes nothing, and is safe beside a running node.
func CheckData(h *home.Home) (exists bool, err error) {
	exists, err = store.Peek(vfs.Default, h.DataDir(), h.Genesis.ID())
	if err == nil {
		_, err = history.Recall(h, exists, slog.New(slog.DiscardHandler))
	}
	return exists, err
}
