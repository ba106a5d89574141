package roundgossip

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxEnvelopeBytes is more than an honest RPC has around its one block.
const maxEnvelopeBytes = 256

// intake is a peer's stream to the round router. It takes a member's blocks out
// and hands them to the Handler, so the router reads only the subscriptions.
//
// Nobody forwards a block, so the router would only pass it through one queue and
// one set of workers for all members. There a flood drops or delays the blocks of
// others. Here it fills the flooder's own stream.
type intake struct {
	network.Stream
	ctx   context.Context
	cfg   *Config
	wants func(topic string) bool
	from  peer.ID
	in    buffered

	ready []byte // an RPC behind its length, for the router
}

type buffered struct {
	network.Stream
	buffer *bufio.Reader
}

func (b buffered) Read(p []byte) (int, error) { return b.buffer.Read(p) }

func newIntake(ctx context.Context, cfg *Config, s network.Stream, wants func(topic string) bool) *intake {
	in := buffered{s, bufio.NewReaderSize(cfg.Guard.Meter(s), gossip.CoalesceBytes)}
	return &intake{Stream: s, ctx: ctx, cfg: cfg, wants: wants, from: s.Conn().RemotePeer(), in: in}
}

func (i *intake) Read(p []byte) (int, error) {
	for len(i.ready) == 0 {
		if err := i.fill(); err != nil {
			i.cfg.Guard.CountRefusal(i.from, err)
			return 0, err
		}
	}
	size := copy(p, i.ready)
	i.ready = i.ready[size:]
	return size, nil
}

// fill reads an RPC. Subscriptions that came together go to the router as one.
func (i *intake) fill() error {
	rpc, err := i.next(nil)
	for err == nil && len(rpc) > 0 && len(rpc) < gossip.CoalesceBytes && i.subscriptionWaits() {
		rpc, err = i.next(rpc)
	}
	if err == nil && len(rpc) > 0 {
		i.cfg.Members.News(i.from).Pay(budget.PriceMessage)
		i.ready = protowire.AppendBytes(nil, rpc)
	}
	return err
}

func (i *intake) subscriptionWaits() bool {
	head, _ := i.in.buffer.Peek(i.in.buffer.Buffered()) // It cannot fail for so few.
	return gossip.IsSubscription(head)
}

// next reads one RPC, and appends what the router needs of it.
func (i *intake) next(forRouter []byte) ([]byte, error) {
	_ = i.SetReadDeadline(time.Time{}) // It fails only on a closed stream.
	size, err := binary.ReadUvarint(i.in.buffer)
	if err != nil {
		return nil, err
	}
	payer, limit := i.cfg.Members.News(i.from), gossip.MaxRPCBytes
	if payer == nil {
		limit = gossip.MaxSubscriptionBytes
	}
	if size > uint64(limit) {
		return nil, fmt.Errorf("%w: RPC of %d bytes, limit %d", block.ErrOversized, size, limit)
	}
	if payer == nil {
		// A stranger's RPCs take turns with our blocks on the router's one loop.
		if err := i.cfg.Guard.AwaitRPC(i.from, int(size), limit); err != nil {
			return nil, err
		}
	}
	rpc, err := wire.ReadBody(i.in, int(size), nil)
	if payer == nil || err != nil {
		return append(forRouter, rpc...), err
	}
	if !i.cfg.Tasks.Enter() {
		return nil, net.ErrClosed
	}
	defer i.cfg.Tasks.Leave()
	return i.sort(forRouter, rpc, payer)
}

// sort charges for all of a member's RPC but the blocks that the Handler gets to judge.
func (i *intake) sort(forRouter, rpc []byte, payer *budget.Budget) ([]byte, error) {
	price := budget.PriceItem + budget.PriceOfBytes(len(rpc))
	defer func() { payer.Pay(price) }()
	for rest := rpc; len(rest) > 0 && i.ctx.Err() == nil; price += budget.PriceItem {
		number, value, size := wire.NextField(rest)
		if size < 0 {
			return nil, fmt.Errorf("%w: an RPC cannot be decoded", block.ErrMalformed)
		}
		switch number {
		case gossip.FieldSubscription:
			forRouter = append(forRouter, rest[:size]...)
		case gossip.FieldMessage:
			raw := i.blockOf(value)
			if len(raw) > 0 && len(rpc) > len(raw)+maxEnvelopeBytes {
				raw = bytes.Clone(raw) // or a small block could keep a large RPC in memory
			}
			if len(raw) > 0 {
				i.cfg.Deliver(i.from, raw)
				price -= budget.PriceOfBytes(len(raw))
			}
		}
		rest = rest[size:]
	}
	return forRouter, nil
}

// blockOf returns a message's data, or nil if that is not for the Handler.
func (i *intake) blockOf(rest []byte) (raw []byte) {
	var topic []byte
	for len(rest) > 0 {
		number, value, size := wire.NextField(rest)
		switch {
		case size < 0:
			i.cfg.Guard.CountRefusal(i.from, block.ErrMalformed)
			return nil
		case number == gossip.FieldData:
			raw = value
		case number == gossip.FieldTopic:
			topic = value
		}
		rest = rest[size:]
	}
	if len(raw) > block.MaxBytes {
		i.cfg.Guard.CountRefusal(i.from, block.ErrOversized)
		return nil
	}
	if !i.wants(string(topic)) {
		i.cfg.Metrics.Drop(metrics.DropGossipIn)
		return nil
	}
	return raw
}
