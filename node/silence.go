package node

import (
	"errors"
	"sync/atomic"
	"time"
)

// silencePatience is far more than a connected peer needs to send its status.
const silencePatience = 3 * time.Second

var errSilence = errors.New("peers are connected and none answers: if another node is running with this node.key, stop one of the two")

// silence notices a second copy of a key. Peers answer the copy that they met
// first, so the other hears nothing, and never signs a twin that would show it.
type silence struct {
	heard, suspect atomic.Bool
	since          time.Time // belongs to checkSilence: from when we have had peers
}

func (s *silence) lasts() bool { return s.suspect.Load() && !s.heard.Load() }

func (n *Node) checkSilence(now time.Time) {
	s := &n.silence
	switch {
	case s.heard.Load():
	case s.since.IsZero() || len(n.network.Peers()) == 0:
		s.since = now
		s.suspect.Store(false)
	case now.Sub(s.since) >= silencePatience && !s.suspect.Swap(true):
		n.log.Error("not ready", "cause", errSilence)
	}
}
