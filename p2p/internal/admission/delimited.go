package admission

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// MessageLimits are for a stream that the commit topic's router or the DHT serves. Left alone, they
// decode whatever comes, as fast as it comes, and wait long for the rest of it.
type MessageLimits struct {
	MaxBytes int
	// Await takes a message from the peer's quota, before it is read.
	Await func(from peer.ID, size int) error
}

// delimited holds a stream of messages, each behind its length as a varint, to
// their limits and to the deadlines of frames. It must not be read again after a failure.
type delimited struct {
	network.Stream
	guard  *Guard
	limits MessageLimits

	prefix []byte // of the current message, still to be handed on
	left   int    // of its body
	body   *wire.Transfer
}

// Delimit returns a stream that holds a peer's messages to limits.
func (g *Guard) Delimit(s network.Stream, limits MessageLimits) network.Stream {
	return &delimited{Stream: g.Meter(s), guard: g, limits: limits}
}

func (d *delimited) Read(p []byte) (int, error) {
	if len(d.prefix) == 0 && d.left == 0 {
		if err := d.begin(); err != nil {
			d.guard.CountRefusal(d.Conn().RemotePeer(), err)
			return 0, err
		}
	}
	if len(d.prefix) > 0 {
		size := copy(p, d.prefix)
		d.prefix = d.prefix[size:]
		return size, nil
	}
	size, err := d.Stream.Read(p[:min(len(p), d.left)])
	d.left -= size
	d.body.Moved(size)
	if d.left == 0 || err != nil {
		d.body.End()
	}
	return size, err
}

// begin waits for the next message, and admits it.
func (d *delimited) begin() error {
	_ = d.SetReadDeadline(time.Time{}) // It fails only on a closed stream.
	size, err := binary.ReadUvarint(byteReader{d.Stream})
	if err != nil {
		return err
	}
	d.prefix = binary.AppendUvarint(nil, size)
	if size > uint64(d.limits.MaxBytes) {
		return fmt.Errorf("%w: message of %d bytes, limit %d", block.ErrOversized, size, d.limits.MaxBytes)
	}
	d.left = int(size)
	if err := d.limits.Await(d.Conn().RemotePeer(), d.left); err != nil {
		return err
	}
	if d.left > 0 {
		d.body = wire.Reading(d.Stream, d.left)
	}
	return nil
}

func (d *delimited) Write(p []byte) (int, error) {
	d.guard.members.Requests(d.Conn().RemotePeer()).Charge(budget.PriceOfBytes(len(p)))
	return wire.Write(d.Stream, p)
}

// byteReader reads no further than it is asked to.
type byteReader struct{ io.Reader }

func (r byteReader) ReadByte() (byte, error) {
	var b [1]byte
	_, err := io.ReadFull(r.Reader, b[:])
	return b[0], err
}
