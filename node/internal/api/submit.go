package api

import (
	"context"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// dataRoutes takes opaque data.
type dataRoutes struct {
	pool      Pool
	submitted *submissions
	waiters   *quota
	patience  time.Duration // of a client that waits for a commit
	reply     replier
}

func (d *dataRoutes) submit(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "wait")
	wait := q.choice("wait", "final")
	if q.err != nil {
		return q.err
	}
	tx, err := d.submitted.one(r, block.KindData)
	if err != nil {
		return err
	}
	if wait == "" {
		if err := d.pool.SubmitFrom(share.ClientOf(r.Context()), []block.Tx{tx}); err != nil {
			return err
		}
		return d.reply.json(w, http.StatusAccepted, client.Receipt{Digest: tx.Digest})
	}
	receipt, err := d.submitAndWait(r.Context(), tx)
	if err != nil {
		return err
	}
	return d.reply.json(w, http.StatusOK, receipt)
}

func (d *dataRoutes) submitBatch(w http.ResponseWriter, r *http.Request) error {
	if err := parseQuery(r).err; err != nil {
		return err
	}
	txs, err := d.submitted.batch(r, block.KindData)
	if err != nil {
		return err
	}
	if err := d.pool.SubmitFrom(share.ClientOf(r.Context()), txs); err != nil {
		return err
	}
	return d.reply.json(w, http.StatusAccepted, apiwire.BatchReceipt{Accepted: len(txs)})
}

func tooManyWaiters(waiters *quota) error {
	return refuse(http.StatusTooManyRequests, "the node is at its limit of %d waiting requests: try again shortly, or leave out wait", waiters.Limit)
}

func (d *dataRoutes) submitAndWait(ctx context.Context, tx block.Tx) (client.Receipt, error) {
	// The place is taken first, because 429 promises that nothing was accepted.
	if !d.waiters.take(share.ClientOf(ctx), 1) {
		return client.Receipt{}, tooManyWaiters(d.waiters)
	}
	defer d.waiters.release(share.ClientOf(ctx), 1)
	digest := tx.Digest
	committed, cancel := d.pool.Watch(digest)
	defer cancel()
	if err := d.pool.SubmitFrom(share.ClientOf(ctx), []block.Tx{tx}); err != nil {
		return client.Receipt{}, err
	}
	code, cause := http.StatusServiceUnavailable, "before the node stopped"
	select {
	case index, ok := <-committed:
		if ok {
			return client.Receipt{Digest: digest, CommitIndex: index}, nil
		}
	case <-ctx.Done():
	case <-time.After(d.patience):
		code, cause = http.StatusGatewayTimeout, "within "+d.patience.String()
	}
	return client.Receipt{}, uncommitted(code, digest, cause)
}
