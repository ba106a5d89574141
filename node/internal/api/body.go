package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"time"
)

// readSubmission is readBody, unless the pool has no room for the body.
func (s *Server) readSubmission(r *http.Request, spare int, limit int64) ([]byte, error) {
	if size := r.ContentLength; size != 0 && size <= limit && !s.backend.HasRoom(int(max(size, 1))) {
		return nil, ErrPoolFull
	}
	return s.readBody(r, spare, limit)
}

// readBody returns a body of up to limit bytes, after the given number of spare
// bytes. The buffer is no larger than that, since the pool keeps it alive.
func (s *Server) readBody(r *http.Request, spare int, limit int64) ([]byte, error) {
	size := r.ContentLength
	switch {
	case size > limit:
		return nil, tooLarge(limit)
	case size == 0:
		return nil, emptyBody()
	case size < 0:
		size = limit
	}
	if !s.bodyBytes.take(size) {
		return nil, refuse(http.StatusTooManyRequests, "the node is reading too many requests at once: try again shortly")
	}
	defer s.bodyBytes.release(size)
	if r.ContentLength < 0 {
		return s.readChunked(r, spare, limit)
	}
	buf := make([]byte, spare+int(size))
	if _, err := io.ReadFull(r.Body, buf[spare:]); err != nil {
		return nil, s.unreadable(err)
	}
	return buf, nil
}

func (s *Server) readChunked(r *http.Request, spare int, limit int64) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
	switch {
	case err != nil:
		return nil, s.unreadable(err)
	case len(body) == 0:
		return nil, emptyBody()
	case int64(len(body)) > limit:
		return nil, tooLarge(limit)
	}
	return append(make([]byte, spare, spare+len(body)), body...), nil
}

// drain drops the rest of a refused request, and reports whether the connection
// can serve another. Closing on unread bytes resets it: a client that writes all
// before it reads would miss the answer, and a busy node would pay for a new one.
func (s *Server) drain(w http.ResponseWriter, r *http.Request) (reusable bool) {
	if r.ContentLength == 0 {
		return true
	}
	// Deadlines fail only on a closed connection, as the read then will.
	control := http.NewResponseController(w)
	// A client that sent Expect holds its body back until we read.
	if r.ContentLength <= drainBytes && r.Header.Get("Expect") == "" && r.Context().Err() == nil {
		_ = control.SetReadDeadline(time.Now().Add(s.limits.drain))
		if discard(r.Body, drainBytes) {
			_ = control.SetReadDeadline(time.Time{})
			return r.Context().Err() == nil // a failed read ends the context of later requests too
		}
	}
	_ = control.SetReadDeadline(time.Now()) // or net/http would wait for the rest
	return false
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
		if limit -= int64(n); err != nil {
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

func (s *Server) unreadable(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(http.StatusRequestTimeout, "the request did not arrive within %s: send it again", s.limits.read)
	}
	return refuse(http.StatusBadRequest, "the request body is broken (%v): send it again", err)
}
