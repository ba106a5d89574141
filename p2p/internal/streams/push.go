package streams

import (
	"errors"
	"io"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// What waits to be pushed to one peer.
const (
	maxOutboxFrames = 256
	MaxOutboxBytes  = 8 << 20
)

// PushBlock sends an encoded block to a connected peer, unasked. The caller
// must not change raw afterwards.
func (st *Streams) PushBlock(to peer.ID, raw []byte) {
	st.push(to, wire.Frame{Kind: wire.KindBlock, Body: raw})
}

// SendStatus sends a status to a connected peer, behind any block pushed to it earlier.
func (st *Streams) SendStatus(to peer.ID, s message.Status) {
	st.push(to, wire.Frame{Kind: wire.KindStatus, Body: s.Encode()})
}

func (st *Streams) push(to peer.ID, f wire.Frame) {
	l, size := st.link(to), int64(len(f.Body))
	if l == nil || !f.Fits() {
		st.cfg.Metrics.Drop(metrics.DropPush)
		return
	}
	queued := l.outboxBytes.Add(size)
	if queued > MaxOutboxBytes || !tasks.Offer(l.outbox, f) {
		l.outboxBytes.Add(-size)
		st.cfg.Metrics.Drop(metrics.DropPush)
	}
}

// sendPushes writes a link's outbox to one long-lived stream, until the link ends.
func (st *Streams) sendPushes(l *link) {
	var s network.Stream
	write := func(f wire.Frame) (err error) {
		if s == nil {
			s, err = wire.OpenStream(l.ctx, st.host, l.id, st.names.Push)
			if err != nil {
				return err
			}
		}
		err = wire.WriteFrame(s, f)
		if err != nil {
			st.cfg.Guard.Finish(s, err)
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
				st.cfg.Metrics.Drop(metrics.DropPush)
			}
			l.outboxBytes.Add(-int64(len(f.Body)))
			if f.Kind == wire.KindBlock {
				st.cfg.Members.Pushed(l.id, f.Body)
			}
		case <-l.ctx.Done():
			if s != nil {
				_ = s.Reset()
			}
			return
		}
	}
}

func (st *Streams) receivePushes(s network.Stream) error {
	from := s.Conn().RemotePeer()
	for {
		kind, size, err := wire.ReadHeader(s, wire.Idle, wire.KindBlock, wire.KindStatus)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := st.cfg.Guard.AwaitRequest(from); err != nil {
			return err
		}
		if kind == wire.KindBlock {
			err = st.cfg.Guard.Holding(from, func() error { return st.receiveBlock(s, size) })
		} else {
			err = st.receiveStatus(s, size)
		}
		if err != nil {
			return err
		}
	}
}

func (st *Streams) receiveBlock(s network.Stream, size int) error {
	raw, err := wire.ReadBody(s, size, nil)
	if err == nil {
		st.cfg.Pushed(s.Conn().RemotePeer(), raw)
	}
	return err
}

func (st *Streams) receiveStatus(s network.Stream, size int) error {
	raw, err := wire.ReadBody(s, size, nil)
	if err != nil {
		return err
	}
	status, err := message.DecodeStatus(raw)
	if err == nil {
		from := s.Conn().RemotePeer()
		st.cfg.Handler.Status(from, status)
		st.cfg.Members.News(from).Pay(budget.PriceRequest + budget.PriceOfBytes(size))
	}
	return err
}
