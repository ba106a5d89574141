package node

import (
	"cmp"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// runWriter carries out effects in order: store, send, deliver. Whatever queues
// up during one fsync shares the next.
func (n *Node) runWriter() error {
	var err error
	var group []queued
	for first := range n.effects {
		group = append(group[:0], first)
		for range len(n.effects) {
			group = append(group, <-n.effects)
		}
		if err == nil {
			if err = n.write(group); err != nil {
				n.fail(err)
			}
		}
		for i := range group {
			if err == nil {
				if len(group[i].Write.State) > 0 {
					n.stored.Add(1)
				}
				n.send(&group[i].Effects)
				n.deliver(&group[i].Effects)
			}
			n.backlog.Release(group[i].bytes)
		}
		clear(group)
	}
	if err != nil {
		return err
	}
	return n.store.Write(replica.Batch{Sync: true}) // for the parked pool
}

// watchStore stops the node for a failure that no write has met: in a
// compaction, or in a read for a peer.
func (n *Node) watchStore() error {
	select {
	case <-n.store.Failed():
	case <-n.ctx.Done():
	}
	return n.store.Err()
}

func (n *Node) write(group []queued) error {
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
	err := n.store.WriteSkipping(skipped, batches...)
	n.metrics.writes.Observe(time.Since(start).Seconds())
	return err
}

// send tells peers of a stored step.
func (n *Node) send(out *replica.Effects) {
	if out.Committee != nil {
		n.network.SetCommittee(out.Committee)
		n.news.learn(out.Committee)
	}
	if w := out.Window; w != nil {
		n.network.SetWindow(w.Epoch, w.Low, w.High)
	}
	for _, b := range out.Publish {
		n.network.Publish(b.Epoch, b.Round, b.Bytes())
	}
	for _, g := range out.Greetings {
		if g.Block != nil {
			n.network.PushBlock(g.To, g.Block.Bytes())
		}
		g.Status.Earliest = n.store.Earliest()
		n.network.SendStatus(g.To, g.Status)
	}
	for _, f := range out.BlockFetches {
		n.network.FetchBlocks(f.To, f.Request)
	}
	for _, f := range out.CommitFetches {
		n.network.FetchCommits(f.To, f.From)
	}
	if out.Forward != nil {
		n.forwards <- out.Forward // the last one has been answered, so there is room
	}
	if len(out.Write.Certificates) > 0 {
		select {
		case n.news.certified <- struct{}{}:
		default:
		}
	}
}

// deliver shows a stored step to the node's own readers: clients, the
// application and the dashboard.
func (n *Node) deliver(out *replica.Effects) {
	if out.Skip != nil {
		n.feed.Skip(out.Skip.Index)
	}
	n.recorder.Observe(out, time.Now()) // first, so that whoever hears of a commit can look it up
	n.feed.Publish(out.Deliver)
	n.metrics.count(out)
	n.tracker.Apply(out)
}
