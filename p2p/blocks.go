package p2p

import (
	"errors"
	"fmt"
	"io"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// FetchBlocks asks a connected peer for blocks. Each goes to [Handler.Block]
// as it is read. Nothing reports a failure or the end of the answer.
func (n *Network) FetchBlocks(to peer.ID, req message.BlockRequest) {
	l := n.link(to)
	if l == nil || !l.fetchingBlocks.take() {
		n.metrics.drop(dropFetchBlocks)
		return
	}
	request := wire.Frame{Kind: wire.KindBlockRequest, Body: req.Encode()}
	n.tasks.spawn(func() {
		defer l.fetchingBlocks.release()
		s, err := n.openStream(l.ctx, to, n.names.blocks)
		if err == nil {
			err = n.fetchBlocks(s, request)
			n.finish(s, err)
		}
		if err != nil {
			n.metrics.drop(dropFetchBlocks)
		}
	})
}

func (n *Network) fetchBlocks(s network.Stream, request wire.Frame) error {
	if err := wire.WriteFrame(s, request); err != nil {
		return err
	}
	for count := 0; ; count++ {
		f, err := wire.ReadFrame(s, wire.Deadline(0), wire.KindBlock)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case count == message.MaxRequestedBlocks:
			return fmt.Errorf("%w: an answer of more than %d blocks", block.ErrOversized, count)
		}
		if n.cfg.Handler.Block(s.Conn().RemotePeer(), f.Body, Fetch) != nil {
			return errInvalidBlock
		}
	}
}

func (n *Network) serveBlocks(s network.Stream) error {
	f, err := wire.ReadFrame(s, wire.Deadline(0), wire.KindBlockRequest)
	if err != nil {
		return err
	}
	req, err := message.DecodeBlockRequest(f.Body)
	if err != nil {
		return err
	}
	return n.cfg.Handler.ServeBlocks(req, func(raw []byte) error { return wire.WriteFrame(s, wire.Frame{Kind: wire.KindBlock, Body: raw}) })
}
