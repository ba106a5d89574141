package sim

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// An Adversary takes over a validator. It runs an honest replica to follow the
// network, holds the key, and controls all that is sent.
type Adversary interface{ corrupt(*node) conduct }

// conduct is how a faulty node behaves.
type conduct interface {
	// publish takes the block that an honest node would broadcast.
	publish(n *node, b block.Verified)
	// shares says whether to send a stored block over a stream.
	shares(n, to *node, b block.Verified) bool
	// answer may alter a range of commits, and says whether to send it.
	answer(n *node, commits *message.CommitRange) bool
}

// outwardly is honest conduct, for an adversary to override in part.
type outwardly struct{}

func (outwardly) publish(n *node, b block.Verified)        { n.broadcast(b) }
func (outwardly) shares(_, _ *node, _ block.Verified) bool { return true }
func (outwardly) answer(*node, *message.CommitRange) bool  { return true }

// secretive never sends its own blocks over streams, which would undo a delay.
type secretive struct{ outwardly }

func (secretive) shares(n, _ *node, b block.Verified) bool { return !n.forger.wrote(b) }

func (w *world) randomDigest() block.Digest { return generator{w.rng}.digest() }
