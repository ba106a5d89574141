package node

import (
	"context"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// The queues on either side of the core. When one is full, whoever feeds it waits.
const (
	maxEvents       = 64
	maxEffects      = 256
	maxBacklogBytes = 32 << 20
)

// event is something that happened, as the call that tells the replica.
type event func(r *replica.Replica, now time.Time)

// queued is the effects of one step, on their way to the writer.
type queued struct {
	replica.Effects
	bytes int64 // held of Node.backlog
}

func (n *Node) post(e event) {
	select {
	case n.events <- e:
	case <-n.ctx.Done():
	}
}

// runCore is the one goroutine that touches the replica.
func (n *Node) runCore() error {
	defer close(n.effects)
	defer n.pool.Close() // after a fault too, so that a dead node accepts nothing
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case e := <-n.events:
			now := time.Now()
			e(n.replica, now)
			for range len(n.events) { // one step for all that has queued up
				(<-n.events)(n.replica, now)
			}
		case <-n.pool.Filled():
		case <-timer.C:
		case <-n.ctx.Done():
			n.replica.Park(n.pool.Close())
			_, err := n.step()
			return err
		}
		wake, err := n.step()
		if err != nil {
			return err
		}
		timer.Reset(time.Until(wake))
	}
}

func (n *Node) step() (wake time.Time, err error) {
	for range n.stored.Swap(0) {
		n.replica.OnStored()
	}
	out, err := n.replica.Step(time.Now())
	if err != nil {
		return wake, err
	}
	n.publishView()
	if out.Idle() {
		return out.Wake, nil
	}
	q := queued{Effects: out}
	for _, b := range out.Write.Blocks {
		q.bytes = min(q.bytes+int64(len(b.Bytes())), maxBacklogBytes)
	}
	// The writer drains its queue until the core closes it, so these waits end.
	if err := n.backlog.Acquire(context.Background(), q.bytes); err != nil {
		return wake, err
	}
	n.effects <- q
	return out.Wake, nil
}

func (n *Node) publishView() {
	view := n.replica.View()
	before := n.view.Swap(&view)
	n.logChanges(before, &view)
	if !slices.Equal(before.Trickled, view.Trickled) {
		n.network.SetTrickled(view.Trickled)
	}
}

// logChanges logs what an operator should hear of.
func (n *Node) logChanges(before, now *replica.View) {
	for _, e := range now.Evidence[len(before.Evidence):] {
		n.log.Warn("a validator signed two blocks in one round", "validator", e.ID, "epoch", e.First.Epoch, "round", e.First.Round)
	}
	for _, id := range now.Shunned {
		if !slices.Contains(before.Shunned, id) {
			n.log.Warn("a validator has broken the rules or floods us, so its blocks are linked only when the quorum needs them", "validator", id)
		}
	}
	for _, id := range now.LinkedLate {
		if !slices.Contains(before.LinkedLate, id) {
			n.log.Info("a validator's blocks spread badly or are of no use, so they are linked late", "validator", id)
		}
	}
	if now.DataLost && !before.DataLost {
		n.log.Error("peers hold a block of ours that our disk does not: either data was lost, or a second copy of this key is running")
	}
	if now.CatchingUp != before.CatchingUp {
		n.log.Debug("catching up", "behind", now.CatchingUp, "commit_index", now.Tip.Index, "target", now.Target)
	}
	if now.Committee != before.Committee {
		n.log.Info("new epoch", "epoch", now.Committee.Epoch(), "validators", now.Committee.Size(), "member", now.Validator)
	}
}
