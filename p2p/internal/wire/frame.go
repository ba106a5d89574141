package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// headerBytes holds a frame's kind, then its length, big-endian.
	headerBytes = 1 + 4
	// NumberBytes holds an index, an epoch or a part number, big-endian.
	NumberBytes = 8
)

// Kind is a frame's first byte.
type Kind byte

// The kinds of frame. docs/formats.md describes their bodies.
const (
	KindBlock Kind = iota + 1
	KindStatus
	KindBlockRequest
	KindCommitRequest
	KindCommitRange
	KindRequest
	kindRefusal
	KindGenesis
	KindEpochs
	KindRecordRange
	KindPart
	KindProof
	KindTransactions
	KindAccepted
)

var maxFrameBytes = [...]int{
	KindBlock:         block.MaxBytes,
	KindStatus:        message.MaxStatusBytes,
	KindBlockRequest:  message.MaxBlockRequestBytes,
	KindCommitRequest: NumberBytes,
	KindCommitRange:   message.MaxRangeBytes,
	KindRequest:       NumberBytes + len(block.Digest{}),
	kindRefusal:       1 + maxReasonBytes,
	KindGenesis:       genesis.MaxBytes,
	KindEpochs:        message.MaxEpochsBytes,
	KindRecordRange:   message.MaxRecordRangeBytes,
	KindPart:          1 << 20,
	KindProof:         message.MaxProofBytes,
	KindTransactions:  message.MaxTransactionsBytes,
	KindAccepted:      0,
}

// Frame is one message on a direct stream.
type Frame struct {
	Kind Kind
	Body []byte
}

// Fits reports whether the body is within the limit of its kind.
func (f Frame) Fits() bool { return len(f.Body) <= maxFrameBytes[f.Kind] }

// Wait says how long a reader waits for a frame to begin.
type Wait int

const (
	// Idle is without end.
	Idle Wait = iota
	// Request is a fixed time, since a request comes with the opening of its stream.
	Request
	// Answer is for as long as the connection makes progress. See [Transfer].
	Answer
)

// WriteFrame sends a frame, for as long as there is progress.
func WriteFrame(s network.Stream, f Frame) error {
	if limit := maxFrameBytes[f.Kind]; len(f.Body) > limit {
		return fmt.Errorf("cannot send a frame of %d bytes, limit %d", len(f.Body), limit)
	}
	header := binary.BigEndian.AppendUint32([]byte{byte(f.Kind)}, uint32(len(f.Body)))
	// A small body is cheaper to copy than to send in a packet of its own.
	if len(f.Body) <= 4<<10 {
		_, err := Write(s, append(header, f.Body...))
		return err
	}
	_, err := Write(s, header, f.Body)
	return err
}

// ReadFrame reads a frame of an expected kind. It returns io.EOF only between frames.
func ReadFrame(s network.Stream, wait Wait, expected ...Kind) (Frame, error) {
	k, size, err := ReadHeader(s, wait, expected...)
	if err != nil {
		return Frame{}, err
	}
	body, err := ReadBody(s, size, nil)
	return Frame{k, body}, err
}

// ReadHeader is the first half of [ReadFrame]. The size is within the kind's limit.
func ReadHeader(s network.Stream, wait Wait, expected ...Kind) (Kind, int, error) {
	// Setting a deadline fails only on a closed stream, which may still hold data.
	switch wait {
	case Idle:
		_ = s.SetReadDeadline(time.Time{})
	case Request:
		_ = s.SetReadDeadline(time.Now().Add(patience))
	case Answer:
		defer Reading(s, headerBytes).End()
	}
	var header [headerBytes]byte
	if _, err := io.ReadFull(s, header[:]); err != nil {
		return 0, 0, err
	}
	k, size := Kind(header[0]), binary.BigEndian.Uint32(header[1:])
	if !slices.Contains(expected, k) {
		return 0, 0, fmt.Errorf("%w: frame of kind %d", block.ErrMalformed, k)
	}
	if limit := maxFrameBytes[k]; int64(size) > int64(limit) {
		return 0, 0, fmt.Errorf("%w: frame of %d bytes, limit %d", block.ErrOversized, size, limit)
	}
	return k, int(size), nil
}

// ReadBody is the second half of [ReadFrame]. If partial is not nil, it is told
// the size of each read that leaves the body incomplete.
func ReadBody(s network.Stream, size int, partial func(bytes int)) ([]byte, error) {
	t := Reading(s, size)
	defer t.End()
	body := make([]byte, size)
	for rest := body; len(rest) > 0; {
		count, err := s.Read(rest)
		t.Moved(count)
		rest = rest[count:]
		switch {
		case len(rest) == 0:
		case errors.Is(err, io.EOF):
			return nil, io.ErrUnexpectedEOF
		case err != nil:
			return nil, err
		case partial != nil:
			partial(count)
		}
	}
	return body, nil
}

// Encoded returns the body for a message, unless making the message failed.
func Encoded[M interface{ Encode() []byte }](m M, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return m.Encode(), nil
}
