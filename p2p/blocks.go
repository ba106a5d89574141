package p2p

import (
	"errors"
	"fmt"
	"io"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// FetchBlocks asks a connected peer for blocks. Each goes to [Handler.Block]
// as it is read. Nothing reports a failure or the end of the answer.
func (n *Network) FetchBlocks(to peer.ID, req message.BlockRequest) {
	l := n.link(to)
	if l == nil || !l.fetchingBlocks.take() {
		n.metrics.drop(dropFetchBlocks)
		return
	}
	request := frame{kindBlockRequest, req.Encode()}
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

func (n *Network) fetchBlocks(s network.Stream, request frame) error {
	if err := writeFrame(s, request); err != nil {
		return err
	}
	for count := 0; ; count++ {
		f, err := readFrame(s, frameDeadline(0), kindBlock)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case count == message.MaxRequestedBlocks:
			return fmt.Errorf("%w: an answer of more than %d blocks", block.ErrOversized, count)
		}
		if n.cfg.Handler.Block(s.Conn().RemotePeer(), f.body, Fetch) != nil {
			return errInvalidBlock
		}
	}
}

func (n *Network) serveBlocks(s network.Stream) error {
	f, err := readFrame(s, frameDeadline(0), kindBlockRequest)
	if err != nil {
		return err
	}
	req, err := message.DecodeBlockRequest(f.body)
	if err != nil {
		return err
	}
	return n.cfg.Handler.ServeBlocks(req, func(raw []byte) error { return writeFrame(s, frame{kindBlock, raw}) })
}
