package p2p

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// The fields of gossipsub's RPC, and of a message in it.
const (
	fieldSubscription, fieldMessage protowire.Number = 1, 2
	fieldData, fieldTopic           protowire.Number = 2, 4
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
	n    *Network
	from peer.ID
	in   buffered

	ready []byte // an RPC behind its length, for the router
	err   error  // Pubsub reads on after a failure.
}

type buffered struct {
	network.Stream
	buffer *bufio.Reader
}

func (b buffered) Read(p []byte) (int, error) { return b.buffer.Read(p) }

func (n *Network) newIntake(s network.Stream) *intake {
	return &intake{Stream: s, n: n, from: s.Conn().RemotePeer(), in: buffered{s, bufio.NewReaderSize(n.quotas.meter(s), coalesceBytes)}}
}

func (i *intake) Read(p []byte) (int, error) {
	for len(i.ready) == 0 && i.err == nil {
		i.err = i.fill()
		i.n.countRefusal(i.from, i.err)
	}
	if len(i.ready) == 0 {
		return 0, i.err
	}
	size := copy(p, i.ready)
	i.ready = i.ready[size:]
	return size, nil
}

// fill reads an RPC. Subscriptions that came together go to the router as one.
func (i *intake) fill() error {
	rpc, err := i.next(nil)
	for err == nil && len(rpc) > 0 && len(rpc) < coalesceBytes && i.subscriptionWaits() {
		rpc, err = i.next(rpc)
	}
	if err == nil && len(rpc) > 0 {
		i.n.budgets.news(i.from).pay(priceMessage)
		i.ready = protowire.AppendBytes(nil, rpc)
	}
	return err
}

func (i *intake) subscriptionWaits() bool {
	head, _ := i.in.buffer.Peek(i.in.buffer.Buffered()) // It cannot fail for so few.
	return isSubscription(head)
}

// next reads one RPC, and appends what the router needs of it.
func (i *intake) next(forRouter []byte) ([]byte, error) {
	_ = i.SetReadDeadline(time.Time{}) // It fails only on a closed stream.
	size, err := binary.ReadUvarint(i.in.buffer)
	if err != nil {
		return nil, err
	}
	budget, limit := i.n.budgets.news(i.from), maxGossipBytes
	if budget == nil {
		limit = maxSubscriptionBytes
	}
	if size > uint64(limit) {
		return nil, fmt.Errorf("%w: RPC of %d bytes, limit %d", block.ErrOversized, size, limit)
	}
	if budget == nil {
		// A stranger's RPCs take turns with our blocks on the router's one loop.
		if err := i.n.quotas.awaitRPC(i.from, int(size), limit); err != nil {
			return nil, err
		}
	}
	rpc, err := wire.ReadBody(i.in, int(size), nil)
	if budget == nil || err != nil {
		return append(forRouter, rpc...), err
	}
	if !i.n.tasks.enter() {
		return nil, net.ErrClosed
	}
	defer i.n.tasks.leave()
	return i.sort(forRouter, rpc, budget)
}

// sort charges for all of a member's RPC but the blocks that the Handler gets to judge.
func (i *intake) sort(forRouter, rpc []byte, budget *budget) ([]byte, error) {
	price := priceItem + priceOfBytes(len(rpc))
	defer func() { budget.pay(price) }()
	for rest := rpc; len(rest) > 0 && i.n.ctx.Err() == nil; price += priceItem {
		number, value, size := nextField(rest)
		if size < 0 {
			return nil, fmt.Errorf("%w: an RPC cannot be decoded", block.ErrMalformed)
		}
		switch number {
		case fieldSubscription:
			forRouter = append(forRouter, rest[:size]...)
		case fieldMessage:
			raw := i.blockOf(value)
			if len(raw) > 0 && len(rpc) > len(raw)+maxEnvelopeBytes {
				raw = bytes.Clone(raw) // or a small block could keep a large RPC in memory
			}
			if len(raw) > 0 {
				i.n.takeBlock(i.from, raw, Gossip)
				price -= priceOfBytes(len(raw))
			}
		}
		rest = rest[size:]
	}
	return forRouter, nil
}

// blockOf returns a message's data, or nil if that is not for the Handler.
func (i *intake) blockOf(message []byte) (raw []byte) {
	var topic []byte
	for len(message) > 0 {
		number, value, size := nextField(message)
		switch {
		case size < 0:
			i.n.countRefusal(i.from, block.ErrMalformed)
			return nil
		case number == fieldData:
			raw = value
		case number == fieldTopic:
			topic = value
		}
		message = message[size:]
	}
	if len(raw) > block.MaxBytes {
		i.n.countRefusal(i.from, block.ErrOversized)
		return nil
	}
	at, ok := i.n.names.round(string(topic))
	if w := i.n.rounds.wanted.Load(); !ok || w == nil || !w.has(at) {
		i.n.metrics.drop(dropGossipIn)
		return nil
	}
	return raw
}

// nextField reads a protobuf field, whose size is negative if it is malformed.
// One that is not length-delimited gets the number 0.
func nextField(raw []byte) (number protowire.Number, value []byte, size int) {
	number, kind, tag := protowire.ConsumeTag(raw)
	if tag < 0 || kind == protowire.StartGroupType { // Groups nest, and gossipsub has none.
		return 0, nil, -1
	}
	if kind == protowire.BytesType {
		value, size = protowire.ConsumeBytes(raw[tag:])
	} else {
		number, size = 0, protowire.ConsumeFieldValue(number, kind, raw[tag:])
	}
	if size < 0 {
		return 0, nil, size
	}
	return number, value[:len(value):len(value)], tag + size
}
