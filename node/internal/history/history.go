// Package history lets a home remember, outside its data directory, that it has
// had a history.
//
// An empty data directory looks the same on a first start and after the data was
// moved, deleted or left unmounted. Most nodes may start either way, since peers
// bring the history back. A validator that is a quorum by itself asks nobody, and
// would sign a second history under the same network ID.
package history

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/fork"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	fileName = "history.json"
	maxBytes = 4 << 10
)

// note is the file's content: one commit that the home has made.
type note struct {
	Network block.Digest `json:"network"`
	Commit  fork.Mark    `json:"commit"`
}

// Memory is a home's note. It belongs to one goroutine at a time.
type Memory struct {
	path string
	note note // its commit is zero if the home has had no history of this network
	log  *slog.Logger
}

// Recall reads a home's note, and writes nothing. Unless hasData is set, it
// refuses a home that would start a second history on its own.
func Recall(h *home.Home, hasData bool, log *slog.Logger) (*Memory, error) {
	m := &Memory{path: filepath.Join(h.Dir, fileName), note: note{Network: h.Genesis.ID()}, log: log}
	text, err := textfile.Read(m.path, maxBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	}
	// A note that cannot be read still shows that the home has run.
	var stored note
	if err == nil && json.Unmarshal(text, &stored) == nil {
		if stored.Network != m.note.Network {
			return m, nil
		}
		m.note = stored
	}
	switch {
	case hasData:
	case isQuorum(h):
		return nil, halt.Vanished.Mark(fmt.Errorf("%s is gone or empty, but %s shows that this validator has run, and it would start a second history under the same genesis: "+
			"restore the data from a backup or from a stopped peer, or start a new network with \"mysticeti genesis renew\"", h.DataDir(), m.path))
	default:
		log.Warn("this home has run before, and its data is gone, so the history must come from peers", "data", h.DataDir())
	}
	return m, nil
}

// isQuorum reports whether the home's key can commit alone in the first epoch.
func isQuorum(h *home.Home) bool {
	committee, err := h.Genesis.Committee()
	if err != nil {
		return false
	}
	self, member := committee.Author(h.ID())
	return member && committee.Stake(self) >= committee.Quorum()
}

// Observe takes a step that has been stored.
func (m *Memory) Observe(out *replica.Effects) {
	for _, d := range out.Deliver {
		m.Saw(d.Record)
	}
}

// Saw takes a commit of the node's. Only the first of a history is written.
func (m *Memory) Saw(r *block.Record) {
	switch known := m.note.Commit; {
	case known.Contradicts(r):
		m.log.Error("this is a second history under the same genesis, and any node left over from the first can stop the network: "+
			"restore the validators' data, or reset with a new genesis from \"mysticeti genesis renew\"",
			"commit_index", r.Index, "earlier_commit_index", known.Index, "earlier_digest", known.Digest)
	case known.Index > 0 || r.Index == 0:
		return
	}
	m.note.Commit = fork.MarkOf(r)
	text, err := json.Marshal(m.note)
	if err == nil {
		err = durable.ReplaceFile(m.path, append(text, '\n'), 0o644)
	}
	if err != nil { // A read-only home is allowed.
		m.log.Warn("the home cannot note that it has a history, so the node will not notice if its data vanishes", "file", m.path, "error", err)
	}
}
