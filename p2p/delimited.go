package p2p

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// messageLimits are for a stream that the commit topic's router or the DHT serves. Left alone, they
// decode whatever comes, as fast as it comes, and wait long for the rest of it.
type messageLimits struct {
	maxBytes int
	// await takes a message from the peer's quota, before it is read.
	await func(from peer.ID, size int) error
}

// delimited holds a stream of messages, each behind its length as a varint, to
// their limits and to the deadlines of frames.
type delimited struct {
	network.Stream
	n      *Network
	limits messageLimits

	prefix []byte // of the current message, still to be handed on
	left   int    // of its body
	body   *wire.Transfer
	err    error // Pubsub reads on after a failure.
}

func (n *Network) delimit(s network.Stream, limits messageLimits) network.Stream {
	return &delimited{Stream: n.quotas.meter(s), n: n, limits: limits}
}

func (d *delimited) Read(p []byte) (size int, _ error) {
	if d.err == nil && len(d.prefix) == 0 && d.left == 0 {
		d.err = d.begin()
		d.n.countRefusal(d.Conn().RemotePeer(), d.err)
	}
	switch {
	case d.err != nil:
	case len(d.prefix) > 0:
		size = copy(p, d.prefix)
		d.prefix = d.prefix[size:]
	default:
		size, d.err = d.Stream.Read(p[:min(len(p), d.left)])
		d.left -= size
		d.body.Moved(size)
		if d.left == 0 || d.err != nil {
			d.body.End()
		}
	}
	return size, d.err
}

// begin waits for the next message, and admits it.
func (d *delimited) begin() error {
	_ = d.SetReadDeadline(time.Time{}) // It fails only on a closed stream.
	size, err := binary.ReadUvarint(byteReader{d.Stream})
	if err != nil {
		return err
	}
	d.prefix = binary.AppendUvarint(nil, size)
	if size > uint64(d.limits.maxBytes) {
		return fmt.Errorf("%w: message of %d bytes, limit %d", block.ErrOversized, size, d.limits.maxBytes)
	}
	d.left = int(size)
	if err := d.limits.await(d.Conn().RemotePeer(), d.left); err != nil {
		return err
	}
	if d.left > 0 {
		d.body = wire.Reading(d.Stream, d.left)
	}
	return nil
}

func (d *delimited) Write(p []byte) (int, error) {
	d.n.budgets.requests(d.Conn().RemotePeer()).charge(priceOfBytes(len(p)))
	return wire.Write(d.Stream, p)
}

// byteReader reads no further than it is asked to.
type byteReader struct{ io.Reader }

func (r byteReader) ReadByte() (byte, error) {
	var b [1]byte
	_, err := io.ReadFull(r.Reader, b[:])
	return b[0], err
}

// guardedHost is the host as a library sees it: guard comes before its handlers.
type guardedHost struct {
	host.Host
	guard func(s network.Stream, serve network.StreamHandler)
}

func (h guardedHost) SetStreamHandler(id protocol.ID, serve network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) { h.guard(s, serve) })
}
