package p2p

import (
	"encoding/binary"
	"fmt"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxUnanswered bounds the failures that wait for a slow Handler. Beyond it
// they go unreported.
const maxUnanswered = 1024

// FetchCommits asks a connected peer for certified commits from an index on.
// [Handler.Commits] is called once, on another goroutine, even after a failure.
func (n *Network) FetchCommits(to peer.ID, from block.Index) {
	l := n.link(to)
	if l == nil || !l.fetchingCommits.take() {
		n.metrics.drop(dropFetchCommits)
		offer(n.unanswered, func() { n.cfg.Handler.Commits(to, message.CommitRange{}) })
		return
	}
	n.tasks.spawn(func() {
		var r message.CommitRange
		s, err := n.openStream(l.ctx, to, n.names.commits)
		if err == nil {
			r, err = n.fetchCommits(s, from)
			n.finish(s, err)
		}
		if err != nil {
			n.metrics.drop(dropFetchCommits)
		}
		// The answer often prompts the next request, which needs the slot.
		l.fetchingCommits.release()
		if n.ctx.Err() == nil {
			n.cfg.Handler.Commits(to, r)
		}
	})
}

// reportUnanswered keeps a fetch from calling the Handler, which may be
// waiting for the very goroutine that asked.
func (n *Network) reportUnanswered() {
	for {
		select {
		case report := <-n.unanswered:
			report()
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Network) fetchCommits(s network.Stream, from block.Index) (message.CommitRange, error) {
	if err := wire.WriteFrame(s, wire.Frame{Kind: wire.KindCommitRequest, Body: binary.BigEndian.AppendUint64(nil, uint64(from))}); err != nil {
		return message.CommitRange{}, err
	}
	_, size, err := wire.ReadHeader(s, wire.Answer, wire.KindCommitRange)
	if err != nil {
		return message.CommitRange{}, err
	}
	raw, err := wire.ReadBody(s, size, n.reporter(s.Conn().RemotePeer()))
	if err != nil {
		return message.CommitRange{}, err
	}
	return message.DecodeCommitRange(raw)
}

func (n *Network) serveCommits(s network.Stream) error {
	f, err := wire.ReadFrame(s, wire.Request, wire.KindCommitRequest)
	if err != nil {
		return err
	}
	if len(f.Body) != wire.NumberBytes {
		return fmt.Errorf("%w: commit request of %d bytes", block.ErrMalformed, len(f.Body))
	}
	var r message.CommitRange
	answer := wire.Frame{Kind: wire.KindCommitRange}
	if err := n.quotas.work(s, func() (err error) {
		r, err = n.cfg.Handler.ServeCommits(block.Index(binary.BigEndian.Uint64(f.Body)))
		answer.Body, err = encoded(r, err)
		return err
	}); err != nil {
		return err
	}
	bill := n.newBill(s.Conn().RemotePeer())
	for _, c := range r.Commits {
		bill.add(wire.KindCommitRange, uint64(c.Index), priceMessage+priceOfBytes(len(answer.Body)/len(r.Commits)))
	}
	bill.settle()
	return wire.WriteFrame(s, answer)
}
