package bench

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const dataSenders = 16

// data is the source of the [Data] workload.
type data struct {
	// id tells our transactions from those of other lanes and other runs.
	id    uint64
	node  *client.Client
	tally *tally
	first block.Index // the first commit that can hold one of ours
	size  int
}

func newData(node *client.Client, t *tally, status client.Status, size int) *data {
	return &data{id: rand.Uint64(), node: node, tally: t, first: status.CommitIndex + 1, size: size}
}

func (d *data) pacing() pacing { return pacing{dataSenders, d.size, d.tally.tick()} }

func (d *data) newSender(time.Time) func(context.Context, span) {
	payloads := newPayloads(d.id, d.size)
	return func(ctx context.Context, s span) {
		err := d.node.SubmitBatch(ctx, payloads.batch(s))
		if errors.Is(err, client.ErrBusy) {
			payloads.refused()
		}
		d.tally.answered(s, err)
	}
}

func (d *data) watch(ctx context.Context, start time.Time) error {
	for commit, err := range d.node.Stream(ctx, d.first, client.DataPrefix(stampBytes), client.ReuseBuffers()) {
		if err != nil {
			return err
		}
		d.tally.delivered(commit.Transactions, d.id, time.Since(start))
	}
	return nil
}
