package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"
)

// readBody returns a body of up to limit bytes, after the given number of spare
// bytes. The buffer is no larger than that, since the pool keeps it alive.
func (s *Server) readBody(r *http.Request, spare int, limit int64) ([]byte, error) {
	size := r.ContentLength
	switch {
	case size > limit:
		return nil, tooLarge(limit)
	case size == 0:
		return nil, emptyBody()
	case !s.backend.HasRoom(int(max(size, 1))):
		discardBody(r, limit)
		return nil, ErrPoolFull
	case size < 0:
		size = limit
	}
	if !s.bodyBytes.take(size) {
		discardBody(r, limit)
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

// discardBody keeps the connection reusable: net/http would close it rather
// than skip a large body, and an overloaded node would pay for a new one.
func discardBody(r *http.Request, limit int64) {
	// A client that sent Expect holds its body back until we read.
	if r.Header.Get("Expect") == "" {
		_, _ = io.CopyN(io.Discard, r.Body, limit)
	}
}

// The most of a refused request's body that is read and dropped.
const (
	lingerBytes = 32 << 20
	lingerTime  = time.Second
)

// refuseAndLinger answers at once, and then takes in what the client is still
// sending. Closing on unread bytes resets the connection, and a client that
// writes its whole request before it reads would never see the answer.
func refuseAndLinger(w http.ResponseWriter, r *http.Request, answer func()) {
	control := http.NewResponseController(w)
	linger := r.ContentLength != 0 && r.Header.Get("Expect") == "" && control.EnableFullDuplex() == nil
	answer()
	if !linger {
		return
	}
	err := errors.Join(control.Flush(), control.SetReadDeadline(time.Now().Add(lingerTime)))
	if err == nil {
		_, err = io.CopyN(io.Discard, r.Body, lingerBytes)
	}
	if !errors.Is(err, io.EOF) {
		panic(http.ErrAbortHandler) // closes the connection, or the rest would pass for a request
	}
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
