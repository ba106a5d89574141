package api

import (
	"context"
	"net/http"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

func (c *commitRoutes) proof(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "commit")
	index, digest := block.Index(q.number("commit", 1, 0)), q.digest("the digest", r.PathValue("digest"))
	err := q.err
	if err == nil && index == 0 {
		index, err = c.commitOf(r.Context(), digest)
	}
	if err != nil {
		return err
	}
	if tip := c.commits.history.Tip(); index > tip {
		return notFound("this node is at commit %d, short of %d: try again shortly", tip, index)
	}
	commit, err := c.commits.load(r.Context(), index)
	if err != nil {
		return err
	}
	proof, ok := message.Prove(commit, digest)
	if !ok {
		return notFound("commit %d does not hold transaction %s", index, digest)
	}
	if proof.Result != nil {
		proof.Result = withLists(proof.Result)
	}
	return c.reply.json(w, http.StatusOK, proof)
}

func (c *commitRoutes) commitOf(ctx context.Context, tx block.Digest) (block.Index, error) {
	state, err := stateOf(ctx, c.tracker, tx)
	if err != nil || state.Index > 0 {
		return state.Index, err
	}
	place, err := find(ctx, c.finder, tx)
	if err == nil && place.Commit == 0 {
		err = notFound("this node knows no commit with transaction %s: wait for one, or for old data name it with ?commit=INDEX", tx)
	}
	return place.Commit, err
}
