package streams

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// FetchBlocks asks a connected peer for blocks.
func (st *Streams) FetchBlocks(to peer.ID, req message.BlockRequest) {
	request, wanted := wire.Frame{Kind: wire.KindBlockRequest, Body: req.Encode()}, slices.Clone(req.Blocks)
	st.fetch(to, st.names.Blocks, func(l *link) tasks.Slots { return l.fetchingBlocks }, metrics.DropFetchBlocks,
		func(s network.Stream) error { return st.fetchBlocks(s, request, wanted) },
		func() { st.cfg.Watcher.FetchEnded(to, req) })
}

func (st *Streams) fetchBlocks(s network.Stream, request wire.Frame, wanted []block.Ref) error {
	if err := wire.WriteFrame(s, request); err != nil {
		return err
	}
	from := s.Conn().RemotePeer()
	for count := 0; ; count++ {
		_, size, err := wire.ReadHeader(s, wire.Answer, wire.KindBlock)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case count == message.MaxRequestedBlocks:
			return fmt.Errorf("%w: an answer of more than %d blocks", block.ErrOversized, count)
		}
		raw, err := wire.ReadBody(s, size, st.reporter(from))
		if err != nil {
			return err
		}
		// An answer is not throttled, so it must not be a way to push blocks.
		if ref, ok := wire.RefOf(raw); ok {
			at := slices.Index(wanted, ref)
			if at < 0 {
				return fmt.Errorf("%w: block %s was not asked for", block.ErrMalformed, ref)
			}
			wanted = slices.Delete(wanted, at, at+1)
		}
		if st.cfg.Fetched(from, raw) != nil {
			return admission.ErrInvalidBlock
		}
	}
}

func (st *Streams) serveBlocks(s network.Stream) error {
	f, err := wire.ReadFrame(s, wire.Request, wire.KindBlockRequest)
	if err != nil {
		return err
	}
	req, err := message.DecodeBlockRequest(f.Body)
	if err != nil {
		return err
	}
	bill, lacking := st.cfg.Members.NewBill(s.Conn().RemotePeer()), len(req.Blocks)
	err = st.cfg.Handler.ServeBlocks(req, func(raw []byte) error {
		lacking--
		bill.AddBlock(raw)
		bill.Settle()
		return wire.WriteFrame(s, wire.Frame{Kind: wire.KindBlock, Body: raw})
	})
	st.cfg.Members.Requests(s.Conn().RemotePeer()).Charge(time.Duration(max(lacking, 0)) * budget.PriceItem)
	bill.Settle()
	return err
}
