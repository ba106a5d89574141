package sim

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Abstain takes part in every round and votes for no commit. While an honest
// validator is away, the rest then commit and certify nothing. After Rounds
// rounds of an epoch it goes silent, so that the one who was away is needed.
type Abstain struct{ Rounds block.Round }

type abstainer struct {
	secretive
	rounds block.Round
	last   block.Verified // the block that the others know
}

func (a Abstain) corrupt(*node) conduct { return &abstainer{rounds: a.Rounds} }

func (a *abstainer) publish(n *node, b block.Verified) {
	forged, ok := n.forger.forge(b, func(d *block.Draft) {
		if a.last.Block() != nil && a.last.Epoch == b.Epoch && a.last.Round < b.Round {
			d.Parents[0] = a.last.Ref
		}
		d.Commit = block.CommitVote{}
	})
	if ok && b.Round <= a.rounds {
		a.last = forged
		n.forger.keep(forged)
		n.broadcast(forged)
	}
}

// answer keeps back the certificates that its replica's own votes complete.
func (*abstainer) answer(*node, *message.CommitRange) bool { return false }
