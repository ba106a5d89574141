package api

import (
	"net/http"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// commitRoutes serves commits, and proofs of what they hold.
type commitRoutes struct {
	commits *lender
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
	encode, mediaType := out.line, "application/x-ndjson"
	if q.choice("format", "ndjson", "binary") == "binary" {
		encode, mediaType = out.frame, apiwire.BinaryStreamType
	}
	if q.err != nil {
		return q.err
	}
	w.Header().Set("Content-Type", mediaType)
	// The write deadline may have passed while we waited for a commit, and
	// the end of the response is still to be written.
	defer c.reply.renewDeadline(w)
	if r.Method == http.MethodHead {
		return nil
	}
	for started := false; ; next, started = next+1, true {
		// A reader that keeps up gets each commit at once, and one that is
		// behind gets full buffers.
		if next > c.commits.history.Tip() {
			out.flush()
			started = true
		}
		if out.err != nil {
			return nil
		}
		err := r.Context().Err()
		if err == nil {
			err = c.commits.with(r.Context(), next, encode)
		}
		if err != nil && !started {
			return err
		}
		if err != nil {
			out.write()
			return nil // the reader learns the cause when it resumes
		}
	}
}
