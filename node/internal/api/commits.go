package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// commitRoutes serves commits, and proofs of what they hold.
type commitRoutes struct {
	commits *lender
	streams *quota
	pacer   *share.Pacer
	quiet   time.Duration // after which a stream with nothing to send ends
	finder  Finder
	tracker *tracker.Tracker
	reply   replier
}

// firstIndex reads the from parameter. Commits are numbered from 1, and
// whoever asks for 0 means the beginning too.
func firstIndex(q *query) block.Index {
	return block.Index(max(q.number("from", 0, 1), 1))
}

// dataPrefix reads how much of each transaction's data is wanted.
func dataPrefix(q *query) int {
	return int(min(q.number("prefix", 0, block.MaxTxBytes), block.MaxTxBytes))
}

func (c *commitRoutes) page(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "from", "limit", "prefix")
	from, prefix := firstIndex(q), dataPrefix(q)
	limit := block.Index(min(q.number("limit", 1, defaultPageCommits), maxPageCommits))
	if q.err != nil {
		return q.err
	}
	w.Header().Set("Content-Type", "application/json")
	out := &commitWriter{reply: c.reply, w: w, prefix: prefix}
	out.text(`{"commits":[`)
	for i, tip := from, c.commits.history.Tip(); i <= tip && i-from < limit && out.size() < pageBytes && out.err == nil; i++ {
		err := c.commits.with(r.Context(), i, func(commit *block.Delivery) {
			if i > from {
				out.text(",")
			}
			out.json(commit)
		})
		if err != nil && i == from {
			return err
		}
		if err != nil {
			break // a page may be short, and the next one reports the cause
		}
	}
	out.text("]}\n")
	out.write()
	return nil
}

func (c *commitRoutes) stream(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "from", "format", "prefix")
	next := firstIndex(q)
	out := &commitWriter{reply: c.reply, w: w, prefix: dataPrefix(q)}
	// A proxy cuts off an answer that stays silent. JSON allows spaces before
	// a value, so they can serve as signs of life. The binary form has none.
	encode, mediaType, beat := out.line, "application/x-ndjson", ""
	if access.Proxied(r) {
		beat = " "
	}
	if q.choice("format", "ndjson", "binary") == "binary" {
		encode, mediaType, beat = out.frame, apiwire.BinaryStreamType, ""
	}
	if q.err != nil {
		return q.err
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds commits back until a buffer is full
	// The write deadline may have passed while we waited for a commit, and
	// the end of the response is still to be written.
	defer c.reply.renewDeadline(w)
	if r.Method == http.MethodHead {
		return nil
	}
	for started, sent := false, time.Now(); ; started = true {
		// A reader that keeps up gets each commit at once, and one that is
		// behind gets full buffers.
		if next > c.commits.history.Tip() {
			out.flush()
			started = true
		}
		if out.err != nil {
			return nil
		}
		err := c.send(r.Context(), next, encode)
		switch {
		case err == nil:
			next, sent = next+1, time.Now()
		case errors.Is(err, context.DeadlineExceeded) && time.Since(sent) < c.quiet:
			// The wait has an end, as only a write shows for certain that a reader has gone.
			out.text(beat)
		case !started:
			return err
		default:
			out.write()
			return nil // the reader learns the cause when it resumes
		}
	}
}

// send encodes a stream's next commit, at the pace of its client's share.
func (c *commitRoutes) send(ctx context.Context, i block.Index, encode func(*block.Delivery)) error {
	from := share.ClientOf(ctx)
	if c.commits.history.Tip() < i+freeCommits && c.streams.heldBy(from) <= freeStreams {
		ctx = share.WithClient(ctx, share.Client{})
	} else {
		c.pacer.Admit(ctx, from, 0, c.quiet) // it is sent after that long in any case
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return c.commits.with(ctx, i, encode)
}
