package faults

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// Hook keeps the faults in a file, so that a node that restarts during a
// partition is on its side of it before it dials anyone.
type Hook struct {
	path  string
	apply func(map[peer.ID]p2p.Fault)
	log   *slog.Logger

	mu      sync.Mutex
	current client.Faults
}

// Open applies the faults in a file, if there is one. It must precede the network's start.
func Open(path string, apply func(map[peer.ID]p2p.Fault), log *slog.Logger) (*Hook, error) {
	hook := &Hook{path: path, apply: apply, log: log}
	text, err := textfile.Read(path, api.MaxFaultsBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return hook, nil
	}
	var saved client.Faults
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err == nil {
		err = hook.SetFaults(saved)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use %s (%w): delete it", path, err)
	}
	return hook, nil
}

// Faults returns those in force.
func (h *Hook) Faults() client.Faults {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.current
}

// SetFaults saves faults, and puts them in the place of all others.
func (h *Hook) SetFaults(f client.Faults) error {
	byPeer := map[peer.ID]p2p.Fault{}
	for _, d := range f.Delays {
		if d.Peer == "" || d.Micros < 0 || d.Micros > p2p.MaxDelay.Microseconds() {
			return fmt.Errorf("%w: give each delay a peer_id, and micros from 0 to %d", api.ErrBadFaults, p2p.MaxDelay.Microseconds())
		}
		byPeer[d.Peer] = p2p.Fault{Delay: time.Duration(d.Micros) * time.Microsecond}
	}
	for _, id := range f.Blocked {
		if id == "" {
			return fmt.Errorf("%w: blocked must hold only peer IDs", api.ErrBadFaults)
		}
		byPeer[id] = p2p.Fault{Blocked: true}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := save(h.path, f); err != nil {
		return err
	}
	h.apply(byPeer)
	if len(byPeer)+len(h.current.Blocked)+len(h.current.Delays) > 0 {
		h.log.Warn("test faults are set", "blocked", len(f.Blocked), "delayed", len(f.Delays))
	}
	h.current = f
	return nil
}

// save replaces the file in one step, so that kill -9 cannot tear it.
func save(path string, f client.Faults) error {
	if len(f.Blocked)+len(f.Delays) == 0 {
		return os.RemoveAll(path)
	}
	text, err := json.Marshal(f)
	if err != nil {
		return err
	}
	return durable.ReplaceFile(path, text, 0o600)
}
