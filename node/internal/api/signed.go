package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// signedRoutes takes signed transactions, and reports their stages.
type signedRoutes struct {
	tracker   *tracker.Tracker
	submitted *submissions
	waiters   *quota
	txs       *quota        // in open requests
	patience  time.Duration // of a client that waits for a stage
	reply     replier
}

// waitStage reads the wait parameter. It is "" if the client does not wait.
func waitStage(q *query) client.Stage {
	return client.Stage(q.choice("wait", string(client.Executed), string(client.Final), string(client.Checkpointed)))
}

func (s *signedRoutes) submit(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "wait")
	want := waitStage(q)
	if q.err != nil {
		return q.err
	}
	tx, err := s.submitted.one(r, block.KindSigned)
	if err != nil {
		return err
	}
	release, err := s.hold(clientOf(r), want, 1)
	if err != nil {
		return err
	}
	defer release()
	watch, err := s.tracker.Submit(r.Context(), want, []block.Tx{tx})
	if err != nil {
		return err
	}
	defer watch.Close()
	states, over := watch.States()
	if !over {
		states, err = s.wait(r.Context(), watch)
	}
	status := states[0].Status()
	switch {
	case err != nil:
		refusal := s.unfinished(err, "transaction "+status.Digest.String()+" is "+string(status.Status)+", not "+string(want))
		refusal.Digest = status.Digest
		return refusal
	case status.Status == client.Dropped:
		return dropped(status, over)
	case want == "" && !status.Final:
		return s.reply.json(w, http.StatusAccepted, status)
	}
	return s.reply.json(w, http.StatusOK, status)
}

func dropped(status client.TxStatus, atOnce bool) error {
	refusal := &client.Error{StatusCode: http.StatusConflict, Message: status.Reason, Code: status.Code, Digest: status.Digest}
	switch {
	case status.Code == client.CodeUnavailable:
		refusal.StatusCode = http.StatusServiceUnavailable
	case status.Code == client.CodePruned:
		refusal.StatusCode = http.StatusGone
	case status.Code == client.CodeExpired && atOnce:
		refusal.StatusCode = http.StatusBadRequest
	}
	return refusal
}

func (s *signedRoutes) submitBatch(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "wait")
	want := waitStage(q)
	if q.err != nil {
		return q.err
	}
	txs, err := s.submitted.batch(r, block.KindSigned)
	if err != nil {
		return err
	}
	release, err := s.hold(clientOf(r), want, int64(len(txs)))
	if err != nil {
		return err
	}
	defer release()
	watch, err := s.tracker.Submit(r.Context(), want, txs)
	if err != nil {
		return err
	}
	defer watch.Close()
	states, err := s.wait(r.Context(), watch)
	if err != nil {
		return s.unfinished(err, "the batch was accepted, and not all of it is "+string(want))
	}
	code := http.StatusOK
	if want == "" {
		code = http.StatusAccepted
	}
	s.reply.encoded(w, code, encodeOutcomes(states))
	return nil
}

// encodeOutcomes returns the JSON of an apiwire.Outcomes. No outcome needs escaping.
func encodeOutcomes(states []tracker.State) []byte {
	buf := append(make([]byte, 0, 16*(len(states)+1)), `{"outcomes":[`...)
	for i, state := range states {
		if i > 0 {
			buf = append(buf, ',')
		}
		buf, _ = state.Outcome().AppendText(append(buf, '"')) // it cannot fail
		buf = append(buf, '"')
	}
	return append(buf, "]}"...)
}

// hold takes a request's share of the quotas. That comes first, because 429
// promises that nothing was accepted.
func (s *signedRoutes) hold(from share.Client, want client.Stage, txs int64) (release func(), err error) {
	var waiters int64
	if want != "" {
		waiters = 1
	}
	if !s.waiters.take(from, waiters) {
		return nil, tooManyWaiters(s.waiters)
	}
	if !s.txs.take(from, txs) {
		s.waiters.release(from, waiters)
		return nil, refuse(http.StatusTooManyRequests, "the node is at its limit of %d signed transactions in open requests: try again shortly", s.txs.Limit)
	}
	return func() { s.waiters.release(from, waiters); s.txs.release(from, txs) }, nil
}

func (s *signedRoutes) wait(ctx context.Context, watch *tracker.Watch) ([]tracker.State, error) {
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	return watch.Wait(ctx)
}

// unfinished explains a wait that ended early.
func (s *signedRoutes) unfinished(err error, what string) *client.Error {
	code, when := http.StatusServiceUnavailable, "as the node stops"
	if errors.Is(err, context.DeadlineExceeded) {
		code, when = http.StatusGatewayTimeout, "after "+s.patience.String()
	}
	return refuse(code, "%s %s: it may still get there, and it is safe to send the same bytes to any validator", what, when)
}

// stateOf returns where a signed transaction stands now. The stage of an unknown one is "".
func stateOf(ctx context.Context, t *tracker.Tracker, tx block.Digest) (tracker.State, error) {
	watch, err := t.Watch(ctx, "", tx)
	if err != nil {
		return tracker.State{}, err
	}
	defer watch.Close()
	states, _ := watch.States()
	return states[0], nil
}
