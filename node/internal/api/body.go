package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"time"
)

// bodyReader reads the bodies of requests, within one quota for all of them.
type bodyReader struct {
	bytes   *quota
	timeout time.Duration // that the server gives a request to arrive
}

// read returns a body of up to limit bytes, after the given number of spare
// bytes. The buffer is no larger than that, since the pool keeps it alive.
func (b *bodyReader) read(r *http.Request, spare int, limit int64) ([]byte, error) {
	size := r.ContentLength
	switch {
	case size > limit:
		return nil, tooLarge(limit)
	case size == 0:
		return nil, emptyBody()
	case size < 0:
		size = limit
	}
	if !b.bytes.take(clientOf(r), size) {
		return nil, refuse(http.StatusTooManyRequests, "the node is reading too many requests at once: try again shortly")
	}
	defer b.bytes.release(clientOf(r), size)
	if r.ContentLength < 0 {
		return b.readChunked(r, spare, limit)
	}
	buf := make([]byte, spare+int(size))
	if _, err := io.ReadFull(r.Body, buf[spare:]); err != nil {
		return nil, b.unreadable(err)
	}
	return buf, nil
}

func (b *bodyReader) readChunked(r *http.Request, spare int, limit int64) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
	switch {
	case err != nil:
		return nil, b.unreadable(err)
	case len(body) == 0:
		return nil, emptyBody()
	case int64(len(body)) > limit:
		return nil, tooLarge(limit)
	}
	return append(make([]byte, spare, spare+len(body)), body...), nil
}

// scratch is for large reads. io.Discard takes 8 KiB with each system call,
// which an overloaded node feels.
var scratch = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// discard reports whether a body ends within limit bytes.
func discard(body io.Reader, limit int64) bool {
	buf := scratch.Get().(*[64 << 10]byte)
	defer scratch.Put(buf)
	for limit >= 0 {
		n, err := body.Read(buf[:])
		limit -= int64(n)
		if err != nil {
			return limit >= 0 && errors.Is(err, io.EOF)
		}
	}
	return false
}

func emptyBody() error {
	return refuse(http.StatusBadRequest, "the request body is empty: send at least one byte of data")
}

func tooLarge(limit int64) error {
	return refuse(http.StatusRequestEntityTooLarge, "the request body is over the limit of %d bytes: split it", limit)
}

func (b *bodyReader) unreadable(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(http.StatusRequestTimeout, "the request did not arrive within %s: send it again", b.timeout)
	}
	return refuse(http.StatusBadRequest, "the request body is broken (%v): send it again", err)
}
