package node

import "time"

// choreInterval is the pace of the work that no event prompts.
const choreInterval = 500 * time.Millisecond

// every does a chore now and then, until it fails or the node stops.
func (n *Node) every(chore func() error) error {
	ticker := time.NewTicker(choreInterval)
	defer ticker.Stop()
	for {
		if err := chore(); err != nil && n.ctx.Err() == nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-n.ctx.Done():
			return nil
		}
	}
}

// runChecks is apart from the pruner, whose turn can take minutes.
func (n *Node) runChecks() error {
	return n.every(func() error {
		n.checkSilence(time.Now())
		return n.tracker.Review(time.Now())
	})
}
