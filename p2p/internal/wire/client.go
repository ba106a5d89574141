package wire

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Client calls the services of connected peers. It verifies no answer.
type Client struct {
	Host    host.Host
	Network block.Digest
}

// Connect returns once a peer is connected and identified. It ignores libp2p's
// backoff, so the caller must pause between attempts.
func (c Client) Connect(ctx context.Context, to peer.AddrInfo) error {
	if err := Connect(ctx, c.Host, to); err != nil {
		cause := strings.Join(strings.Fields(BlameClock(err).Error()), " ") // libp2p gives a line for each address
		return fmt.Errorf("cannot connect (check the address, and that the node runs): %s", cause)
	}
	return nil
}

// Genesis returns the peer's genesis file.
func (c Client) Genesis(ctx context.Context, to peer.ID) ([]byte, error) {
	return c.call(ctx, to, Genesis, Frame{Kind: KindRequest}, KindGenesis)
}

// Epochs returns the last certificates of the epochs that have ended, from one on.
func (c Client) Epochs(ctx context.Context, to peer.ID, from block.Epoch) (message.Epochs, error) {
	body, err := c.call(ctx, to, Epochs, request(uint64(from), nil), KindEpochs)
	if err != nil {
		return nil, err
	}
	return message.DecodeEpochs(body)
}

// Records returns certified records from an index on, or for 0 the latest.
func (c Client) Records(ctx context.Context, to peer.ID, from block.Index) (message.RecordRange, error) {
	body, err := c.call(ctx, to, Records, request(uint64(from), nil), KindRecordRange)
	if err != nil {
		return message.RecordRange{}, err
	}
	return message.DecodeRecordRange(body)
}

// Part returns a part of the snapshot of an epoch's end.
func (c Client) Part(ctx context.Context, to peer.ID, epoch block.Epoch, part uint64) ([]byte, error) {
	return c.call(ctx, to, Snapshot, request(uint64(epoch), binary.BigEndian.AppendUint64(nil, part)), KindPart)
}

// Proof returns a proof that a transaction is in a commit.
func (c Client) Proof(ctx context.Context, to peer.ID, index block.Index, tx block.Digest) (message.Proof, error) {
	body, err := c.call(ctx, to, Proof, request(uint64(index), tx[:]), KindProof)
	if err != nil {
		return message.Proof{}, err
	}
	return message.DecodeProof(body)
}

// unsent is a failure before any of a request has left.
type unsent struct{ error }

func (u unsent) Unwrap() error { return u.error }

// Forward hands transactions to the peer.
func (c Client) Forward(ctx context.Context, to peer.ID, txs message.Transactions) error {
	f := Frame{KindTransactions, txs.Encode()}
	if len(txs) > block.MaxTxs || !f.Fits() {
		return fmt.Errorf("%w: %d transactions of %d bytes are more than one block's worth", block.ErrOversized, len(txs), len(f.Body))
	}
	_, err := c.call(ctx, to, Forward, f, KindAccepted)
	if errors.Is(err, ErrRefused) || errors.Is(err, ErrUnavailable) || errors.As(err, new(unsent)) {
		return fmt.Errorf("%w: %w", ErrNotTaken, err)
	}
	return err
}

func request(number uint64, rest []byte) Frame {
	return Frame{KindRequest, append(binary.BigEndian.AppendUint64(nil, number), rest...)}
}

// call never dials, and ends when a frame stalls even if ctx does not.
func (c Client) call(ctx context.Context, to peer.ID, service Service, req Frame, answer Kind) (_ []byte, err error) {
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()
	opening, cancel := context.WithTimeout(network.WithNoDial(ctx, "connected peers only"), patience)
	defer cancel()
	s, err := c.Host.NewStream(opening, to, service.On(c.Network))
	if err != nil {
		return nil, unsent{err}
	}
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	var f Frame
	err = WriteFrame(s, req)
	if err == nil {
		f, err = ReadFrame(s, Answer, answer, kindRefusal)
	}
	if err != nil {
		_ = s.Reset()
		return nil, err
	}
	_ = s.Close() // The answer is whole.
	if f.Kind == kindRefusal {
		return nil, readRefusal(f.Body)
	}
	return f.Body, nil
}
