package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// outcomeRoutes reports on a transaction of either kind by its digest.
type outcomeRoutes struct {
	signed *signedRoutes
	data   Pool
	finder Finder
}

func (o *outcomeRoutes) transaction(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "wait")
	want, digest := waitStage(q), q.digest("the digest", r.PathValue("digest"))
	if q.err != nil {
		return q.err
	}
	s := o.signed
	release, err := s.hold(clientOf(r), want, 1)
	if err != nil {
		return err
	}
	defer release()
	watch, err := s.tracker.Watch(r.Context(), want, digest)
	if err != nil {
		return err
	}
	defer watch.Close()
	var status client.TxStatus
	if states, _ := watch.States(); states[0].Stage != "" {
		status, err = o.ofSigned(r.Context(), watch, want)
	} else {
		status, err = o.ofEither(r.Context(), watch, want, digest)
	}
	if err != nil {
		return err
	}
	return s.reply.json(w, http.StatusOK, status)
}

func (o *outcomeRoutes) ofSigned(ctx context.Context, watch *tracker.Watch, want client.Stage) (client.TxStatus, error) {
	states, err := o.signed.wait(ctx, watch)
	if err != nil {
		return client.TxStatus{}, o.signed.unfinished(err, "transaction "+states[0].Digest.String()+" is not "+string(want))
	}
	return states[0].Status(), nil
}

// ofEither is for a digest that the tracker does not know. It is that of data, or
// of a signed transaction that has yet to arrive.
func (o *outcomeRoutes) ofEither(ctx context.Context, watch *tracker.Watch, want client.Stage, digest block.Digest) (client.TxStatus, error) {
	committed, cancel := o.data.Watch(digest) // first, so that no commit falls between the search and the wait
	defer cancel()
	place, err := find(ctx, o.finder, digest)
	switch {
	case err != nil:
		return client.TxStatus{}, err
	case place.Commit > 0 || place.Pending && want == "":
		return dataStatus(digest, place.Commit), nil
	case want == "":
		return client.TxStatus{}, unknown(digest, place.Searched)
	}

	index, state, err := o.await(ctx, watch, committed)
	switch {
	case index > 0:
		return dataStatus(digest, index), nil
	case err == nil:
		return state.Status(), nil
	case state.Stage != "":
		return client.TxStatus{}, o.signed.unfinished(err, "transaction "+digest.String()+" is not "+string(want))
	case !errors.Is(err, context.DeadlineExceeded):
		return client.TxStatus{}, refuse(http.StatusServiceUnavailable, "the node is stopping: ask again for transaction %s, here or at another node", digest)
	}
	place, err = find(ctx, o.finder, digest) // it may have come or gone during the wait
	switch {
	case err != nil:
		return client.TxStatus{}, err
	case place.Commit > 0:
		return dataStatus(digest, place.Commit), nil
	case place.Pending:
		return client.TxStatus{}, uncommitted(http.StatusGatewayTimeout, digest, "within "+o.signed.patience.Round(time.Millisecond).String())
	}
	return client.TxStatus{}, unknown(digest, place.Searched)
}

// await waits for data to be committed or for a signed transaction's stage, whichever comes.
func (o *outcomeRoutes) await(ctx context.Context, watch *tracker.Watch, committed <-chan block.Index) (block.Index, tracker.State, error) {
	ctx, cancel := context.WithCancel(ctx)
	var index block.Index
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer cancel()
		select {
		case index = <-committed:
		case <-ctx.Done():
		}
	}()
	states, err := o.signed.wait(ctx, watch)
	cancel()
	<-done
	return index, states[0], err
}

func find(ctx context.Context, finder Finder, digest block.Digest) (locate.Place, error) {
	place, err := finder.Find(ctx, digest)
	if errors.Is(err, locate.ErrBusy) {
		return place, refuse(http.StatusServiceUnavailable, "%v: ask again for transaction %s shortly", err, digest)
	}
	return place, err
}

// dataStatus describes data that is in a commit, or for 0 is pending.
func dataStatus(digest block.Digest, commit block.Index) client.TxStatus {
	status := client.TxStatus{Digest: digest, Status: client.Pending, CommitIndex: commit, Spent: []block.Input{}, Outputs: []block.Object{}}
	if commit > 0 {
		status.Status, status.Final = client.Final, true
	}
	return status
}

func unknown(digest block.Digest, searched locate.Window) error {
	return notFound("this node does not hold transaction %s, and has searched its commits from %d up to %d for data: "+
		"it may be older, or still with the node that took it, so ask that node", digest, searched.First, searched.Last)
}

// uncommitted is for data that the node holds. It must not advise sending that again.
func uncommitted(code int, digest block.Digest, when string) error {
	refusal := refuse(code, "transaction %s was accepted but not committed %s: the node keeps it, and a second copy would be ordered too, "+
		"so ask GET /v1/transactions/%[1]s?wait=final", digest, when)
	refusal.Digest = digest
	return refusal
}
