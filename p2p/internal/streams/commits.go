package streams

import (
	"encoding/binary"
	"fmt"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// FetchCommits asks a connected peer for certified commits from an index on.
func (st *Streams) FetchCommits(to peer.ID, from block.Index) {
	var r message.CommitRange
	ask := func(s network.Stream) (err error) {
		r, err = st.fetchCommits(s, from)
		return err
	}
	st.fetch(to, st.names.Commits, func(l *link) tasks.Slots { return l.fetchingCommits }, metrics.DropFetchCommits, ask, func() { st.cfg.Handler.Commits(to, r) })
}

func (st *Streams) fetchCommits(s network.Stream, from block.Index) (message.CommitRange, error) {
	if err := wire.WriteFrame(s, wire.Frame{Kind: wire.KindCommitRequest, Body: binary.BigEndian.AppendUint64(nil, uint64(from))}); err != nil {
		return message.CommitRange{}, err
	}
	_, size, err := wire.ReadHeader(s, wire.Answer, wire.KindCommitRange)
	if err != nil {
		return message.CommitRange{}, err
	}
	raw, err := wire.ReadBody(s, size, st.reporter(s.Conn().RemotePeer()))
	if err != nil {
		return message.CommitRange{}, err
	}
	return message.DecodeCommitRange(raw)
}

func (st *Streams) serveCommits(s network.Stream) error {
	f, err := wire.ReadFrame(s, wire.Request, wire.KindCommitRequest)
	if err != nil {
		return err
	}
	if len(f.Body) != wire.NumberBytes {
		return fmt.Errorf("%w: commit request of %d bytes", block.ErrMalformed, len(f.Body))
	}
	var r message.CommitRange
	answer := wire.Frame{Kind: wire.KindCommitRange}
	err = st.cfg.Guard.Work(s, func() (err error) {
		r, err = st.cfg.Handler.ServeCommits(block.Index(binary.BigEndian.Uint64(f.Body)))
		answer.Body, err = wire.Encoded(r, err)
		return err
	})
	if err != nil {
		return err
	}
	bill := st.cfg.Members.NewBill(s.Conn().RemotePeer())
	for _, c := range r.Commits {
		bill.Add(wire.KindCommitRange, uint64(c.Index), budget.PriceMessage+budget.PriceOfBytes(len(answer.Body)/len(r.Commits)))
	}
	bill.Settle()
	return wire.WriteFrame(s, answer)
}
