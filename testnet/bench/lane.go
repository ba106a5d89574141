package bench

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	// senders is the most requests that a lane has in flight.
	senders = 16
	// batchBytes keeps a batch well below a node's pool, which takes all or none.
	batchBytes = 256 << 10
	// sendGrace is how long after the window a late batch is still sent.
	sendGrace      = time.Second
	connectTimeout = 10 * time.Second
)

// lane is the load on one node.
type lane struct {
	// id tells our transactions from those of other lanes and other runs.
	id    uint64
	node  *client.Client
	first block.Index // the first commit that can hold one of ours
	size  int
	tally *tally
}

func newLane(ctx context.Context, cfg Config, i int) (*lane, error) {
	node, err := client.New(cfg.APIs[i])
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	status, err := node.Status(ctx)
	if err != nil {
		node.Close()
		return nil, err
	}
	return &lane{id: rand.Uint64(), node: node, first: status.CommitIndex + 1, size: cfg.Size, tally: newTally(cfg, i)}, nil
}

// send submits the lane's schedule, and returns when all of it is answered.
func (l *lane) send(ctx context.Context, start time.Time) {
	batches := make(chan span)
	var wg sync.WaitGroup
	for range senders {
		wg.Go(func() {
			source := newPayloads(l.id, l.size)
			for s := range batches {
				l.tally.answered(s, l.node.SubmitBatch(ctx, source.batch(s)))
			}
		})
	}
	l.pace(ctx, start, batches)
	close(batches)
	wg.Wait()
}

// pace hands out each transaction once it is due, never earlier. While all
// senders are busy the backlog grows, and its latency with it.
func (l *lane) pace(ctx context.Context, start time.Time, batches chan<- span) {
	t := l.tally
	ctx, cancel := context.WithDeadline(ctx, start.Add(t.closes+sendGrace))
	defer cancel()
	most := int64(min(batchBytes/(l.size+client.BatchFraming), client.MaxBatchTxs))
	timer := time.NewTimer(t.due(0) - time.Since(start))
	defer timer.Stop()
	for next := int64(0); next < t.all.to; {
		select {
		case <-timer.C:
		case <-ctx.Done():
			return
		}
		now := time.Since(start)
		for due := t.before(min(now+1, t.closes)); next < due; {
			s := span{next, min(due, next+most)}
			select {
			case batches <- s:
				next = s.to
			case <-ctx.Done():
				return
			}
		}
		timer.Reset(max(t.due(next), now+t.tick()) - time.Since(start))
	}
}

// read follows the node's commits until ctx ends or the stream fails for good.
func (l *lane) read(ctx context.Context, start time.Time) error {
	for commit, err := range l.node.Stream(ctx, l.first, client.DataPrefix(stampBytes), client.ReuseBuffers()) {
		if err != nil {
			return err
		}
		l.tally.delivered(commit.Transactions, l.id, time.Since(start))
	}
	return nil
}
