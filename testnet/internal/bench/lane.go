package bench

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	// batchBytes keeps a batch well below a node's pool, which takes all or none.
	batchBytes = 256 << 10
	// sendGrace is how long after the window a late batch is still sent.
	sendGrace      = time.Second
	connectTimeout = 10 * time.Second
)

// source makes a lane's transactions, and tells its tally what became of them.
type source interface {
	pacing() pacing
	// newSender returns a function that submits a span, for use by one goroutine.
	newSender(start time.Time) func(context.Context, span)
	// watch follows the node until ctx ends, or that fails for good.
	watch(ctx context.Context, start time.Time) error
}

// pacing is how a lane groups its transactions into requests.
type pacing struct {
	senders int           // the most requests in flight
	txBytes int           // the size of a transaction
	tick    time.Duration // the least time between two batches
}

// lane is the load on one node.
type lane struct {
	source
	node  *client.Client
	tally *tally
}

func newLane(ctx context.Context, cfg Config, i int) (*lane, error) {
	node, err := client.New(cfg.APIs[i])
	if err != nil {
		return nil, err
	}
	l := &lane{node: node, tally: newTally(cfg, i)}
	connecting, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	status, err := node.Status(connecting)
	if err == nil && cfg.Workload == Transfer {
		if l.source, err = newTransfers(ctx, node, l.tally, status); err != nil {
			err = fmt.Errorf("prepare transfers for %s: %w", cfg.APIs[i], err)
		}
	} else {
		l.source = newData(node, l.tally, status, cfg.Size)
	}
	if err != nil {
		node.Close()
		return nil, err
	}
	return l, nil
}

// send submits the lane's schedule, and returns when all of it is answered.
func (l *lane) send(ctx context.Context, start time.Time) {
	batches := make(chan span)
	var wg sync.WaitGroup
	for range l.pacing().senders {
		wg.Go(func() {
			submit := l.newSender(start)
			for s := range batches {
				submit(ctx, s)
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
	t, p := l.tally, l.pacing()
	ctx, cancel := context.WithDeadline(ctx, start.Add(t.closes+sendGrace))
	defer cancel()
	most := int64(min(batchBytes/(p.txBytes+client.BatchFraming), client.MaxBatchTxs))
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
		timer.Reset(max(t.due(next), now+p.tick) - time.Since(start))
	}
}
