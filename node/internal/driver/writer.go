package driver

import (
	"cmp"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// Disk stores batches, as a store.Writer does.
type Disk interface {
	WriteSkipping(last *block.Record, batches ...replica.Batch) error
}

// Writer carries out effects in order: store, send, show. Set its fields, and call Run once.
type Writer struct {
	Queue   *Queue
	Disk    Disk
	Network *p2p.Network
	// Earliest returns the first commit that is not pruned, which peers are told.
	Earliest func() block.Index
	// Observers see each step in turn, once it is stored and sent. They must not
	// wait for the core, which may be waiting for the writer.
	Observers []func(*replica.Effects)
	// Seconds takes the time of each write.
	Seconds prometheus.Observer
}

// Run returns after the core's last step, or at the first failed write, having
// sent nothing that depends on it. Whatever queues up during one fsync shares the next.
func (w *Writer) Run() error {
	q := w.Queue
	defer q.abandon()
	var group []step
	for first := range q.steps {
		group = append(group[:0], first)
		for range len(q.steps) {
			group = append(group, <-q.steps)
		}
		if err := w.write(group); err != nil {
			return err
		}
		for i := range group {
			out := &group[i].Effects
			if len(out.Write.State) > 0 {
				q.stored.Add(1)
			}
			w.send(out)
			for _, observe := range w.Observers {
				observe(out)
			}
			q.backlog.Release(group[i].bytes)
		}
		clear(group)
	}
	return w.Disk.WriteSkipping(nil, replica.Batch{Sync: true}) // for the parked pool
}

func (w *Writer) write(group []step) error {
	var batches []replica.Batch
	var skipped *block.Record
	for i := range group {
		skipped = cmp.Or(group[i].Skip, skipped)
		if !group[i].Write.Empty() {
			batches = append(batches, group[i].Write)
		}
	}
	if len(batches) == 0 {
		return nil
	}
	start := time.Now()
	err := w.Disk.WriteSkipping(skipped, batches...)
	w.Seconds.Observe(time.Since(start).Seconds())
	return err
}

// send tells peers of a stored step.
func (w *Writer) send(out *replica.Effects) {
	if out.Committee != nil {
		w.Network.SetCommittee(out.Committee)
	}
	if window := out.Window; window != nil {
		w.Network.SetWindow(window.Epoch, window.Low, window.High)
	}
	for _, b := range out.Publish {
		w.Network.Publish(b.Epoch, b.Round, b.Bytes())
	}
	for _, g := range out.Greetings {
		if g.Block != nil {
			w.Network.PushBlock(g.To, g.Block.Bytes())
		}
		g.Status.Earliest = w.Earliest()
		w.Network.SendStatus(g.To, g.Status)
	}
	for _, f := range out.BlockFetches {
		w.Network.FetchBlocks(f.To, f.Request)
	}
	for _, f := range out.CommitFetches {
		w.Network.FetchCommits(f.To, f.From)
	}
}
