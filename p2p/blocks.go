package p2p

import (
	"errors"
	"fmt"
	"io"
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

// FetchBlocks asks a connected peer for blocks. Each goes to [Handler.Block]
// as it is read. Only a [FetchWatcher] hears of a failure or the end of the answer.
func (n *Network) FetchBlocks(to peer.ID, req message.BlockRequest) {
	l := n.link(to)
	if l == nil || !l.fetchingBlocks.take() {
		n.metrics.drop(dropFetchBlocks)
		offer(n.unanswered, func() { n.watcher.FetchEnded(to, req) })
		return
	}
	request := wire.Frame{Kind: wire.KindBlockRequest, Body: req.Encode()}
	n.tasks.spawn(func() {
		s, err := n.openStream(l.ctx, to, n.names.blocks)
		if err == nil {
			err = n.fetchBlocks(s, request)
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

func (n *Network) fetchBlocks(s network.Stream, request wire.Frame) error {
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
		if n.cfg.Handler.Block(from, raw, Fetch) != nil {
			return errInvalidBlock
		}
	}
}

// reporter passes one block's progress on.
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
	return n.cfg.Handler.ServeBlocks(req, func(raw []byte) error { return wire.WriteFrame(s, wire.Frame{Kind: wire.KindBlock, Body: raw}) })
}
