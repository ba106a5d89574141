package p2p

import (
	"errors"
	"io"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// What waits to be pushed to one peer.
const (
	maxOutboxFrames = 256
	maxOutboxBytes  = 8 << 20
)

// PushBlock sends an encoded block to a connected peer, unasked. The caller
// must not change raw afterwards.
func (n *Network) PushBlock(to peer.ID, raw []byte) {
	n.push(to, wire.Frame{Kind: wire.KindBlock, Body: raw})
}

// SendStatus sends a status to a connected peer, behind any block pushed to it earlier.
func (n *Network) SendStatus(to peer.ID, s message.Status) {
	n.push(to, wire.Frame{Kind: wire.KindStatus, Body: s.Encode()})
}

func (n *Network) push(to peer.ID, f wire.Frame) {
	l, size := n.link(to), int64(len(f.Body))
	if l == nil || !f.Fits() {
		n.metrics.drop(dropPush)
		return
	}
	if l.outboxBytes.Add(size) > maxOutboxBytes || !offer(l.outbox, f) {
		l.outboxBytes.Add(-size)
		n.metrics.drop(dropPush)
	}
}

// sendPushes writes a link's outbox to one long-lived stream, until the link ends.
func (n *Network) sendPushes(l *link) {
	var s network.Stream
	write := func(f wire.Frame) (err error) {
		if s == nil {
			if s, err = n.openStream(l.ctx, l.id, n.names.push); err != nil {
				return err
			}
		}
		if err = wire.WriteFrame(s, f); err != nil {
			n.finish(s, err)
			s = nil
		}
		return err
	}
	for {
		select {
		case f := <-l.outbox:
			// An old stream may have died while it was idle: then try a new one.
			old := s != nil
			err := write(f)
			if err != nil && old {
				err = write(f)
			}
			if err != nil {
				n.metrics.drop(dropPush)
			}
			l.outboxBytes.Add(-int64(len(f.Body)))
			if f.Kind == wire.KindBlock { // A small status can ask for it again and again.
				n.budgets.news(l.id).charge(priceOfBytes(len(f.Body)))
			}
		case <-l.ctx.Done():
			if s != nil {
				_ = s.Reset()
			}
			return
		}
	}
}

func (n *Network) receivePushes(s network.Stream) error {
	from := s.Conn().RemotePeer()
	for {
		kind, size, err := wire.ReadHeader(s, wire.Idle, wire.KindBlock, wire.KindStatus)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := n.quotas.awaitRequest(from); err != nil {
			return err
		}
		if kind == wire.KindBlock {
			err = n.quotas.within(n.quotas.all.serving, from, func() error { return n.receiveBlock(s, size) })
		} else {
			err = n.receiveStatus(s, size)
		}
		if err != nil {
			return err
		}
	}
}

func (n *Network) receiveBlock(s network.Stream, size int) error {
	raw, err := wire.ReadBody(s, size, nil)
	if err == nil {
		n.takeBlock(s.Conn().RemotePeer(), raw, Push)
	}
	return err
}

func (n *Network) receiveStatus(s network.Stream, size int) error {
	raw, err := wire.ReadBody(s, size, nil)
	if err != nil {
		return err
	}
	status, err := message.DecodeStatus(raw)
	if err == nil {
		from := s.Conn().RemotePeer()
		n.cfg.Handler.Status(from, status)
		n.budgets.news(from).pay(priceRequest + priceOfBytes(size))
	}
	return err
}
