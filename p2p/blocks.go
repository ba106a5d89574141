package p2p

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
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// A [FetchWatcher] hears of a block's progress once there is this much of it,
// and this long after it last did.
const (
	reportBytes = 32 << 10
	reportPause = 10 * time.Millisecond
)

// blockNameBytes is the start of an encoded block that holds its whole header.
const blockNameBytes = 320

// FetchBlocks asks a connected peer for blocks. Each goes to [Handler.Block]
// as it is read. Only a [FetchWatcher] hears of a failure or the end of the answer.
func (n *Network) FetchBlocks(to peer.ID, req message.BlockRequest) {
	l := n.link(to)
	if l == nil || !l.fetchingBlocks.take() {
		n.metrics.drop(dropFetchBlocks)
		offer(n.unanswered, func() { n.watcher.FetchEnded(to, req) })
		return
	}
	request, wanted := wire.Frame{Kind: wire.KindBlockRequest, Body: req.Encode()}, slices.Clone(req.Blocks)
	n.tasks.spawn(func() {
		s, err := n.openStream(l.ctx, to, n.names.blocks)
		if err == nil {
			err = n.fetchBlocks(s, request, wanted)
			n.finish(s, err)
		}
		if err != nil {
			n.metrics.drop(dropFetchBlocks)
		}
		// The end often prompts the next request, which needs the slot.
		l.fetchingBlocks.release()
		if n.ctx.Err() == nil {
			n.watcher.FetchEnded(to, req)
		}
	})
}

func (n *Network) fetchBlocks(s network.Stream, request wire.Frame, wanted []block.Ref) error {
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
		raw, err := wire.ReadBody(s, size, n.reporter(from))
		if err != nil {
			return err
		}
		// An answer is not throttled, so it must not be a way to push blocks.
		if ref, ok := refOf(raw); ok {
			at := slices.Index(wanted, ref)
			if at < 0 {
				return fmt.Errorf("%w: block %s was not asked for", block.ErrMalformed, ref)
			}
			wanted = slices.Delete(wanted, at, at+1)
		}
		if n.cfg.Handler.Block(from, raw, Fetch) != nil {
			return errInvalidBlock
		}
	}
}

// reporter passes the progress of one block, or one range of commits, on.
func (n *Network) reporter(from peer.ID) func(bytes int) {
	unreported, last := 0, time.Now()
	return func(bytes int) {
		unreported += bytes
		if unreported >= reportBytes && time.Since(last) >= reportPause {
			n.watcher.Receiving(from, unreported)
			unreported, last = 0, time.Now()
		}
	}
}

// unwatched stands in for a Handler that is no [FetchWatcher].
type unwatched struct{}

func (unwatched) Receiving(peer.ID, int)                   {}
func (unwatched) FetchEnded(peer.ID, message.BlockRequest) {}

func (n *Network) serveBlocks(s network.Stream) error {
	f, err := wire.ReadFrame(s, wire.Request, wire.KindBlockRequest)
	if err != nil {
		return err
	}
	req, err := message.DecodeBlockRequest(f.Body)
	if err != nil {
		return err
	}
	bill, lacking := n.newBill(s.Conn().RemotePeer()), len(req.Blocks)
	err = n.cfg.Handler.ServeBlocks(req, func(raw []byte) error {
		lacking--
		bill.addNamed(wire.KindBlock, raw[:min(len(raw), blockNameBytes)], priceMessage+priceOfBytes(len(raw)))
		bill.settle()
		return wire.WriteFrame(s, wire.Frame{Kind: wire.KindBlock, Body: raw})
	})
	bill.budget.charge(time.Duration(max(lacking, 0)) * priceItem)
	bill.settle()
	return err
}

// refOf reads just the header of an encoded block, which is its first field. The
// second is the signature.
func refOf(raw []byte) (block.Ref, bool) {
	_, header, size := nextField(raw)
	if size < 0 || size > blockNameBytes {
		return block.Ref{}, false
	}
	_, signature, _ := nextField(raw[size:])
	h, err := block.DecodeHeader(slices.Concat(signature[:min(len(signature), blockNameBytes)], header))
	if err != nil {
		return block.Ref{}, false
	}
	return h.Ref, true
}
