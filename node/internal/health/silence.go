package health

import (
	"errors"
	"sync/atomic"
	"time"
)

// silencePatience is far more than a connected peer needs to send its status.
const silencePatience = 3 * time.Second

// ErrSilence is why a node is not ready while its peers say nothing.
var ErrSilence = errors.New("peers are connected and none answers: if another node is running with this node.key, stop one of the two")

// silence notices a second copy of a key. Peers answer the copy that they met
// first, so the other hears nothing, and never signs a twin that would show it.
type silence struct {
	suspect atomic.Bool
	since   time.Time // belongs to CheckSilence: from when we have had peers
}

// CheckSilence must be called now and then, by one goroutine.
func (m *Monitor) CheckSilence(now time.Time) {
	s := &m.silence
	switch {
	case m.cfg.Heard():
	case s.since.IsZero() || len(m.cfg.Network.Peers()) == 0:
		s.since = now
		s.suspect.Store(false)
	case now.Sub(s.since) >= silencePatience && !s.suspect.Load():
		s.suspect.Store(true)
		m.cfg.Log.Error("not ready", "cause", ErrSilence)
	}
}
