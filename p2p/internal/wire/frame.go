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
	// frameTimeout bounds the transfer of one frame, with a second more for
	// each slowestRate bytes.
	frameTimeout = 10 * time.Second
	slowestRate  = 256 << 10
)

// Kind is a frame's first byte.
type Kind byte

// The kinds of frame. docs/network.md describes their bodies.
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

// Deadline returns when a transfer of size bytes that starts now must end.
func Deadline(size int) time.Time {
	return time.Now().Add(frameTimeout + time.Duration(size/slowestRate)*time.Second)
}

// WriteFrame sends a frame, within its deadline.
func WriteFrame(s network.Stream, f Frame) error {
	if limit := maxFrameBytes[f.Kind]; len(f.Body) > limit {
		return fmt.Errorf("cannot send a frame of %d bytes, limit %d", len(f.Body), limit)
	}
	if err := s.SetWriteDeadline(Deadline(len(f.Body))); err != nil {
		return err
	}
	header := binary.BigEndian.AppendUint32([]byte{byte(f.Kind)}, uint32(len(f.Body)))
	// A small body is cheaper to copy than to send in a packet of its own.
	if len(f.Body) <= 4<<10 {
		_, err := s.Write(append(header, f.Body...))
		return err
	}
	if _, err := s.Write(header); err != nil {
		return err
	}
	_, err := s.Write(f.Body)
	return err
}

// ReadFrame reads a frame of an expected kind, which must begin by the
// deadline, if that is not zero. It returns io.EOF only between frames.
func ReadFrame(s network.Stream, deadline time.Time, expected ...Kind) (Frame, error) {
	k, size, err := ReadHeader(s, deadline, expected...)
	if err != nil {
		return Frame{}, err
	}
	body, err := ReadBody(s, size)
	return Frame{k, body}, err
}

// ReadHeader is the first half of [ReadFrame]. The size is within the kind's limit.
func ReadHeader(s network.Stream, deadline time.Time, expected ...Kind) (Kind, int, error) {
	// Setting a deadline fails only on a closed stream, which may still hold data.
	_ = s.SetReadDeadline(deadline)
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

// ReadBody is the second half of [ReadFrame].
func ReadBody(s network.Stream, size int) ([]byte, error) {
	body := make([]byte, size)
	_ = s.SetReadDeadline(Deadline(len(body)))
	if _, err := io.ReadFull(s, body); errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	return body, nil
}
