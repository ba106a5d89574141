package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// A search for data ends with the commit that takes it to searchBytes.
const searchBytes = 32 << 20

// dashboardRoutes serves the dashboard, and answers its requests.
type dashboardRoutes struct {
	board   Board
	commits *lender
	tracker *tracker.Tracker
	reply   replier
}

// asset serves one of the dashboard's files, or the page if none is named.
func (d *dashboardRoutes) asset(w http.ResponseWriter, r *http.Request) error {
	name := cmp.Or(r.PathValue("file"), web.Index)
	content, mediaType, ok := web.Asset(name)
	if !ok {
		return refuse(http.StatusNotFound, "the dashboard has no file %.100q: open /", name)
	}
	w.Header().Set("Content-Security-Policy", web.Policy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	d.reply.bytes(w, mediaType, content)
	return nil
}

func (d *dashboardRoutes) state(w http.ResponseWriter, r *http.Request) error {
	state, err := d.board.Dashboard()
	if err != nil {
		return err
	}
	body := state.JSON
	w.Header().Add("Vary", "Accept-Encoding")
	if acceptsGzip(r) {
		w.Header().Set("Content-Encoding", "gzip")
		body = state.Gzip
	}
	d.reply.bytes(w, "application/json", body)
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

func (d *dashboardRoutes) lookup(w http.ResponseWriter, r *http.Request) error {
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
		found, err = d.lookupDigest(r.Context(), *digest)
	} else {
		found, err = d.lookupCommit(r.Context(), index, digest)
	}
	if err != nil {
		return err
	}
	return d.reply.json(w, http.StatusOK, found)
}

// lookupCommit lists a commit, or searches it if there is a digest.
func (d *dashboardRoutes) lookupCommit(ctx context.Context, index block.Index, digest *block.Digest) (found web.Lookup, err error) {
	if index > d.commits.history.Tip() {
		return found, nil
	}
	commit, err := d.commits.load(ctx, index)
	switch {
	case err != nil:
		return found, err
	case digest == nil:
		return web.List(commit), nil
	case found.Search(commit, *digest):
		return found, nil
	}
	return found, d.lookupSigned(ctx, *digest, &found)
}

// lookupDigest has no index of data to ask, so it searches the latest commits.
func (d *dashboardRoutes) lookupDigest(ctx context.Context, digest block.Digest) (found web.Lookup, err error) {
	if err := d.lookupSigned(ctx, digest, &found); err != nil || found.Signed != nil {
		return found, err
	}
	bytes := 0
	for _, c := range d.board.Loaded() {
		commit, err := d.commits.load(ctx, c.Index)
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

func (d *dashboardRoutes) lookupSigned(ctx context.Context, digest block.Digest, found *web.Lookup) error {
	state, err := stateOf(ctx, d.tracker, digest)
	if state.Stage != "" {
		found.Signed = new(state.Status())
	}
	return err
}
