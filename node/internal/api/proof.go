package api

import (
	"context"
	"net/http"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

func (s *Server) proof(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "commit")
	index, digest := block.Index(q.number("commit", 1, 0)), q.digest("the digest", r.PathValue("digest"))
	err := q.err
	if err == nil && index == 0 {
		index, err = s.checkpointOf(r.Context(), digest)
	}
	if err != nil {
		return err
	}
	if tip := s.backend.Tip(); index > tip {
		return notFound("this node is at commit %d, short of %d: try again shortly", tip, index)
	}
	commit, err := s.loadCommit(r.Context(), index)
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
	return s.writeJSON(w, http.StatusOK, proof)
}

func (s *Server) checkpointOf(ctx context.Context, tx block.Digest) (block.Index, error) {
	watch, err := s.tracker.Watch(ctx, "", tx)
	if err != nil {
		return 0, err
	}
	defer watch.Close()
	states, _ := watch.States()
	if states[0].Index == 0 {
		return 0, notFound("this node has no checkpoint with signed transaction %s: for data, name its commit with ?commit=INDEX", tx)
	}
	return states[0].Index, nil
}
