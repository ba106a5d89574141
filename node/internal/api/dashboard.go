package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// A search for data ends with the commit that takes it to searchBytes.
const searchBytes = 32 << 20

// asset serves one of the dashboard's files, or the page if none is named.
func (s *Server) asset(w http.ResponseWriter, r *http.Request) error {
	name := cmp.Or(r.PathValue("file"), web.Index)
	content, mediaType, ok := web.Asset(name)
	if !ok {
		return refuse(http.StatusNotFound, "the dashboard has no file %.100q: open /", name)
	}
	w.Header().Set("Content-Security-Policy", web.Policy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	s.writeBytes(w, mediaType, content)
	return nil
}

func (s *Server) dashboardState(w http.ResponseWriter, r *http.Request) error {
	state, err := s.backend.Dashboard()
	if err != nil {
		return err
	}
	body := state.JSON
	w.Header().Set("Vary", "Accept-Encoding")
	if acceptsGzip(r) {
		w.Header().Set("Content-Encoding", "gzip")
		body = state.Gzip
	}
	s.writeBytes(w, "application/json", body)
	return nil
}

// acceptsGzip takes a gzip with a weight for a no, as a plain answer is always right.
func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if strings.TrimSpace(coding) == "gzip" {
			return true
		}
	}
	return false
}

func (s *Server) writeBytes(w http.ResponseWriter, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	s.renewDeadline(w)
	_, _ = w.Write(body) // if it fails, nobody is left to tell
}

func (s *Server) lookup(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "digest", "commit")
	index := block.Index(q.number("commit", 1, 0))
	var digest *block.Digest
	if q.values.Has("digest") {
		digest = new(q.digest("digest", q.values.Get("digest")))
	} else if index == 0 {
		q.fail("there is nothing to look up: give digest, commit or both")
	}
	if q.err != nil {
		return q.err
	}
	var found web.Lookup
	var err error
	if index == 0 {
		found, err = s.lookupDigest(r.Context(), *digest)
	} else {
		found, err = s.lookupCommit(r.Context(), index, digest)
	}
	if err != nil {
		return err
	}
	return s.writeJSON(w, http.StatusOK, found)
}

// lookupCommit lists a commit, or searches it if there is a digest.
func (s *Server) lookupCommit(ctx context.Context, index block.Index, digest *block.Digest) (found web.Lookup, err error) {
	if index > s.backend.Tip() {
		return found, nil
	}
	commit, err := s.loadCommit(ctx, index)
	switch {
	case err != nil:
		return found, err
	case digest == nil:
		return web.List(commit), nil
	case found.Search(commit, *digest):
		return found, nil
	}
	return found, s.lookupSigned(ctx, *digest, &found)
}

// lookupDigest has no index of data to ask, so it searches the latest commits.
func (s *Server) lookupDigest(ctx context.Context, digest block.Digest) (found web.Lookup, err error) {
	if err := s.lookupSigned(ctx, digest, &found); err != nil || found.Signed != nil {
		return found, err
	}
	bytes := 0
	for _, c := range s.backend.Loaded() {
		commit, err := s.loadCommit(ctx, c.Index)
		if errors.Is(err, ErrPruned) {
			break
		} else if err != nil {
			return found, err
		}
		for _, b := range commit.Blocks {
			bytes += len(b.Bytes())
		}
		if found.Search(commit, digest) || bytes >= searchBytes {
			break
		}
	}
	return found, nil
}

func (s *Server) lookupSigned(ctx context.Context, digest block.Digest, found *web.Lookup) error {
	watch, err := s.tracker.Watch(ctx, "", digest)
	if err != nil {
		return err
	}
	defer watch.Close()
	if states, _ := watch.States(); states[0].Stage != "" {
		found.Signed = new(states[0].Status())
	}
	return nil
}
