package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// headerBytes holds a frame's kind, then its length, big-endian.
	headerBytes = 1 + 4
	indexBytes  = 8
	// frameTimeout bounds the transfer of one frame, with a second more for
	// each slowestRate bytes.
	frameTimeout = 10 * time.Second
	slowestRate  = 256 << 10
)

type kind byte

const (
	kindBlock kind = iota + 1
	kindStatus
	kindBlockRequest
	kindCommitRequest
	kindCommitRange
)

var maxFrameBytes = [...]int{
	kindBlock:         block.MaxBytes,
	kindStatus:        message.MaxStatusBytes,
	kindBlockRequest:  message.MaxBlockRequestBytes,
	kindCommitRequest: indexBytes,
	kindCommitRange:   message.MaxRangeBytes,
}

// frame is one message on a direct stream.
type frame struct {
	kind kind
	body []byte
}

func frameDeadline(size int) time.Time {
	return time.Now().Add(frameTimeout + time.Duration(size/slowestRate)*time.Second)
}

func writeFrame(s network.Stream, f frame) error {
	if limit := maxFrameBytes[f.kind]; len(f.body) > limit {
		return fmt.Errorf("cannot send a frame of %d bytes, limit %d", len(f.body), limit)
	}
	if err := s.SetWriteDeadline(frameDeadline(len(f.body))); err != nil {
		return err
	}
	header := binary.BigEndian.AppendUint32([]byte{byte(f.kind)}, uint32(len(f.body)))
	// A small body is cheaper to copy than to send in a packet of its own.
	if len(f.body) <= 4<<10 {
		_, err := s.Write(append(header, f.body...))
		return err
	}
	if _, err := s.Write(header); err != nil {
		return err
	}
	_, err := s.Write(f.body)
	return err
}

// readFrame reads a frame of an expected kind, which must begin by the
// deadline, if that is not zero. It returns io.EOF only between frames.
func readFrame(s network.Stream, deadline time.Time, expected ...kind) (frame, error) {
	// Setting a deadline fails only on a closed stream, which may still hold data.
	_ = s.SetReadDeadline(deadline)
	var header [headerBytes]byte
	if _, err := io.ReadFull(s, header[:]); err != nil {
		return frame{}, err
	}
	k, size := kind(header[0]), binary.BigEndian.Uint32(header[1:])
	if !slices.Contains(expected, k) {
		return frame{}, fmt.Errorf("%w: frame of kind %d", block.ErrMalformed, k)
	}
	if limit := maxFrameBytes[k]; int64(size) > int64(limit) {
		return frame{}, fmt.Errorf("%w: frame of %d bytes, limit %d", block.ErrOversized, size, limit)
	}
	body := make([]byte, size)
	_ = s.SetReadDeadline(frameDeadline(len(body)))
	if _, err := io.ReadFull(s, body); errors.Is(err, io.EOF) {
		return frame{}, io.ErrUnexpectedEOF
	} else if err != nil {
		return frame{}, err
	}
	return frame{k, body}, nil
}
