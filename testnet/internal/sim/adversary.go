package sim

import (
	"slices"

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

func (secretive) shares(n, _ *node, b block.Verified) bool { return !n.wrote(b) }

func (n *node) wrote(b block.Verified) bool {
	c := n.replica.Committee()
	return b.Epoch == c.Epoch() && c.ID(b.Author) == n.id
}

// forge signs a variant of a block. It reports false if that is not valid.
func (n *node) forge(b block.Verified, change func(*block.Draft)) (block.Verified, bool) {
	if b.Epoch != n.replica.Committee().Epoch() {
		return block.Verified{}, false
	}
	d := block.Draft{
		Round: b.Round, Timestamp: b.Timestamp, Parents: slices.Clone(b.Parents), Votes: b.Votes, Txs: b.Txs,
		Commit: b.Commit, EpochChange: b.EpochChange,
	}
	change(&d)
	forged, err := n.signer.Sign(n.replica.Committee(), d)
	return forged, err == nil
}

// keep stores a forged block, so that it is served like any other.
func (n *node) keep(b block.Verified) {
	at := place{b.Epoch, b.Round}
	n.forged[at] = append(n.forged[at], b)
}

// forgery reports whether a header is that of a block that the node has kept.
func (n *node) forgery(h *block.Header) bool {
	return slices.ContainsFunc(n.forged[place{h.Epoch, h.Round}], func(b block.Verified) bool { return b.Ref == h.Ref })
}

// thin drops random parents from a draft for as long as a quorum remains, so
// that its votes and certificates differ from the honest block's.
func (n *node) thin(d *block.Draft) {
	c := n.replica.Committee()
	var stake block.Stake
	for _, p := range d.Parents {
		if p.Round == d.Round-1 {
			stake += c.Stake(p.Author)
		}
	}
	for tries := n.rng.IntN(len(d.Parents) + 1); tries > 0 && len(d.Parents) > 1; tries-- {
		i := 1 + n.rng.IntN(len(d.Parents)-1)
		if p := d.Parents[i]; p.Round == d.Round-1 && stake-c.Stake(p.Author) >= c.Quorum() {
			stake -= c.Stake(p.Author)
			d.Parents = slices.Delete(d.Parents, i, i+1)
		}
	}
}

func (w *world) randomDigest() block.Digest { return generator{w.rng}.digest() }
