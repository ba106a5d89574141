package p2p

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const openTimeout = 5 * time.Second

// errInvalidBlock ends a stream on which the Handler refused a block.
var errInvalidBlock = errors.New("invalid block")

// limitStreams makes a peer's stream wait its turn before its protocol is
// even known. That covers identify, and protocols that we do not speak.
func (n *Network) limitStreams() error {
	all, ok := n.host.Network().(*swarm.Swarm)
	if !ok {
		return errors.New("the libp2p host has no swarm")
	}
	negotiate := all.StreamHandler()
	all.SetStreamHandler(func(s network.Stream) {
		if err := n.quotas.awaitStream(s.Conn().RemotePeer()); err != nil {
			n.finish(s, err)
			return
		}
		negotiate(queued{s})
	})
	return nil
}

// queued is a stream that a peer has opened. libp2p gives it 10 s to agree on a
// protocol, but on a slow link our side of that waits behind our other answers.
type queued struct{ network.Stream }

func (s queued) SetDeadline(t time.Time) error {
	if t.IsZero() {
		return s.Stream.SetDeadline(t)
	}
	return errors.Join(s.SetReadDeadline(t), s.SetWriteDeadline(t.Add(wire.LongestQueue)))
}

func (n *Network) handleStreams() {
	n.handle(n.names.blocks, func(l *link) slots { return l.servingBlocks }, n.quotas.request(n.serveBlocks))
	n.handle(n.names.commits, func(l *link) slots { return l.servingCommits }, n.quotas.request(n.serveCommits))
	n.handle(n.names.push, func(l *link) slots { return l.receiving }, n.receivePushes)
}

// handle serves a protocol, within each peer's slots for it.
func (n *Network) handle(id protocol.ID, slotsOf func(*link) slots, serve func(network.Stream) error) {
	n.host.SetStreamHandler(id, func(s network.Stream) {
		if !n.tasks.enter() {
			_ = s.Reset()
			return
		}
		defer n.tasks.leave()
		l := n.openLink(s.Conn().RemotePeer())
		if l == nil || !slotsOf(l).take() {
			n.metrics.refuse(refuseBusy)
			_ = s.Reset()
			return
		}
		defer slotsOf(l).release()
		// The Handler hears of a peer before it hears from it.
		select {
		case <-l.up:
			n.finish(s, serve(n.quotas.meter(s)))
		case <-l.ctx.Done():
			_ = s.Reset()
		}
	})
}

// openStream never dials: that is for the dialers.
func (n *Network) openStream(ctx context.Context, to peer.ID, id protocol.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(network.WithNoDial(ctx, "connected peers only"), openTimeout)
	defer cancel()
	return n.host.NewStream(ctx, to, id)
}

// finish closes a stream, or resets it after an error.
func (n *Network) finish(s network.Stream, err error) {
	if err == nil {
		_ = s.Close()
		return
	}
	n.countRefusal(s.Conn().RemotePeer(), err)
	n.log.Debug("stream failed", "peer", s.Conn().RemotePeer(), "protocol", s.Protocol(), "error", err)
	_ = s.Reset()
}

// countRefusal also charges a member, if the error proves it faulty.
func (n *Network) countRefusal(from peer.ID, err error) {
	switch {
	case errors.Is(err, errOverQuota):
		n.metrics.refuse(refuseRate)
		return
	case errors.Is(err, block.ErrOversized):
		n.metrics.refuse(refuseOversized)
	case errors.Is(err, block.ErrMalformed):
		n.metrics.refuse(refuseMalformed)
	case !errors.Is(err, errInvalidBlock):
		return
	}
	n.budgets.requests(from).charge(priceInvalid)
}
