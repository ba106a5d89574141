package light

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	maxPeers = 32
	// The pause before a peer that failed is dialled or asked again doubles
	// between these.
	minRetry, maxRedial, maxRetry = 250 * time.Millisecond, 2 * time.Second, 30 * time.Second
	// stragglers is how long Dial waits for the other peers once it has one.
	stragglers = 500 * time.Millisecond
)

var errConnecting = errors.New("not connected yet")

// source is one of the given peers.
type source struct {
	peer.AddrInfo
	unreachable atomic.Pointer[error] // why the last dial failed

	// Owned by the caller's goroutine.
	lie      error       // once set, the peer is never asked again
	earliest block.Index // it has pruned what comes before
	retryAt  time.Time
	pause    time.Duration
	spent    time.Duration // its share of the polling so far
}

func parseSources(addresses []string) ([]*source, error) {
	if len(addresses) == 0 || len(addresses) > maxPeers {
		return nil, fmt.Errorf("give the addresses of 1 to %d nodes, not %d", maxPeers, len(addresses))
	}
	var sources []*source
	for _, address := range addresses {
		info, err := wire.ParseAddress(address)
		if err != nil {
			return nil, err
		}
		if s := sourceOf(sources, info.ID); s != nil {
			s.Addrs = append(s.Addrs, info.Addrs...)
		} else {
			sources = append(sources, &source{AddrInfo: info})
		}
	}
	return sources, nil
}

func sourceOf(sources []*source, id peer.ID) *source {
	if i := slices.IndexFunc(sources, func(s *source) bool { return s.ID == id }); i >= 0 {
		return sources[i]
	}
	return nil
}

// connect starts a dialer for each peer. It returns when all have tried once, or
// shortly after the first success.
func (c *Client) connect(ctx context.Context) error {
	tried, dialer := make(chan error, len(c.sources)), c.wire
	for _, s := range c.sources {
		c.dialers.Go(func() { c.keepConnected(dialer, s, tried) })
	}
	var enough <-chan time.Time
	for range c.sources {
		select {
		case err := <-tried:
			if err == nil && enough == nil {
				enough = time.After(stragglers)
			}
		case <-enough:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// keepConnected dials apart from the requests, so a dead peer delays none.
func (c *Client) keepConnected(dialer wire.Client, s *source, tried chan<- error) {
	var first sync.Once
	for pause := minRetry; ; pause = min(2*pause, maxRedial) {
		ctx, cancel := context.WithTimeout(c.ctx, c.timeout)
		err := dialer.Connect(ctx, s.AddrInfo) // at once, if it is connected
		cancel()
		if err == nil {
			s.unreachable.Store(nil)
			pause = minRetry
		} else if s.unreachable.Swap(&err) == nil && c.ctx.Err() == nil {
			c.log.Warn("cannot reach a peer, still trying", "peer", s.ID, "error", err)
		}
		first.Do(func() { tried <- err })
		select {
		case <-time.After(pause):
		case <-c.ctx.Done():
			return
		}
	}
}

// unusable says why a peer cannot be asked now, if it cannot.
func (c *Client) unusable(s *source) error {
	if s.lie != nil {
		return s.lie
	}
	if c.wire.Host.Network().Connectedness(s.ID) != network.Connected {
		if err := s.unreachable.Load(); err != nil {
			return *err
		}
		return errConnecting
	}
	protocols, _ := c.wire.Host.Peerstore().GetProtocols(s.ID) // With none, a request will tell.
	if theirs, ok := wire.NetworkOf(protocols); ok {
		if err := c.checkNetwork(theirs); err != nil {
			c.blame(s, err)
			return err
		}
	}
	return nil
}

// blame shuns a peer for good if the error proves it faulty, and otherwise for a while.
func (c *Client) blame(s *source, err error) {
	if slices.ContainsFunc(lies, func(lie error) bool { return errors.Is(err, lie) }) {
		s.lie = err
		c.log.Warn("dropped a peer for good", "peer", s.ID, "error", err)
		return
	}
	if s.pause == 0 {
		c.log.Warn("a peer failed to answer", "peer", s.ID, "error", err)
	}
	s.pause = min(max(2*s.pause, minRetry), maxRetry)
	s.retryAt = time.Now().Add(s.pause)
}

// askEach tries the peers in turn, until one succeeds.
func (c *Client) askEach(ctx context.Context, failure string, ask func(*source) error) error {
	var causes error
	for _, s := range c.sources {
		err := c.unusable(s)
		if err == nil {
			err = ask(s)
		}
		if err == nil {
			return nil
		}
		if err := cmp.Or(c.fork, ctx.Err()); err != nil {
			return err
		}
		causes = s.addCause(causes, err)
	}
	return fmt.Errorf("%s: %w", failure, causes)
}

// addCause is like errors.Join, but keeps to one line and names the peer.
func (s *source) addCause(causes, err error) error {
	if causes == nil {
		return fmt.Errorf("peer %s: %w", s.ID, err)
	}
	return fmt.Errorf("%w; peer %s: %w", causes, s.ID, err)
}
