package wire

import (
	"errors"
	"fmt"
)

const maxReasonBytes = 256

// The first byte of a refusal.
const (
	codeUnavailable = iota + 1
	codeRefused
)

var (
	// ErrUnavailable says that the peer does not have what was asked for.
	ErrUnavailable = errors.New("the peer does not have it")
	// ErrRefused says that the peer turned the request down.
	ErrRefused = errors.New("the peer refused")
	// ErrNotTaken says that the peer certainly has none of the transactions forwarded to it.
	ErrNotTaken = errors.New("the transactions were not taken")
)

// Refusal returns the frame that tells a peer of an error, text included.
func Refusal(err error) Frame {
	if errors.Is(err, ErrUnavailable) {
		return Frame{kindRefusal, []byte{codeUnavailable}}
	}
	reason := err.Error()
	return Frame{kindRefusal, append([]byte{codeRefused}, reason[:min(len(reason), maxReasonBytes)]...)}
}

func readRefusal(body []byte) error {
	switch {
	case len(body) == 0:
		return ErrRefused
	case body[0] == codeUnavailable:
		return ErrUnavailable
	}
	return fmt.Errorf("%w: %q", ErrRefused, body[1:])
}
