package api

import (
	"context"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func (s *Server) submit(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "wait")
	wait := q.choice("wait", "final")
	if q.err != nil {
		return q.err
	}
	raw, err := s.readSubmission(r, 1, block.MaxTxBytes)
	if err != nil {
		return err
	}
	raw[0] = byte(block.KindData)
	tx, err := block.DecodeTx(raw)
	if err != nil {
		return err
	}
	if wait == "" {
		if err := s.backend.Submit([]block.Tx{tx}); err != nil {
			return err
		}
		return s.writeJSON(w, http.StatusAccepted, client.Receipt{Digest: tx.Digest})
	}
	receipt, err := s.submitAndWait(r.Context(), tx)
	if err != nil {
		return err
	}
	return s.writeJSON(w, http.StatusOK, receipt)
}

func (s *Server) tooManyWaiters() error {
	return refuse(http.StatusTooManyRequests, "the node is at its limit of %d waiting requests: try again shortly, or leave out wait", s.waiters.limit)
}

func (s *Server) submitAndWait(ctx context.Context, tx block.Tx) (client.Receipt, error) {
	// The place is taken first, because 429 promises that nothing was accepted.
	if !s.waiters.take(1) {
		return client.Receipt{}, s.tooManyWaiters()
	}
	defer s.waiters.release(1)
	digest := tx.Digest
	committed, cancel := s.backend.Watch(digest)
	defer cancel()
	if err := s.backend.Submit([]block.Tx{tx}); err != nil {
		return client.Receipt{}, err
	}
	code, cause := http.StatusServiceUnavailable, "before the node stopped"
	select {
	case index, ok := <-committed:
		if ok {
			return client.Receipt{Digest: digest, CommitIndex: index}, nil
		}
	case <-ctx.Done():
	case <-time.After(s.limits.wait):
		code, cause = http.StatusGatewayTimeout, "within "+s.limits.wait.String()
	}
	refusal := refuse(code, "transaction %s was accepted but not committed %s: it may still commit, so look for it in the commits before you send it again", digest, cause)
	refusal.Digest = digest
	return client.Receipt{}, refusal
}
