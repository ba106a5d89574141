package sim

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Spam takes part honestly, and with each block sends Burst pieces of junk:
// blocks a million rounds ahead, blocks with invented parents, twins, and
// claims to be far ahead. Asked for commits, it lies or stalls.
type Spam struct{ Burst int }

type spammer struct {
	outwardly
	burst int
}

func (a Spam) corrupt(*node) conduct { return spammer{burst: a.Burst} }

func (s spammer) publish(n *node, b block.Verified) {
	n.broadcast(b)
	for range s.burst {
		junk, ok := n.forger.forge(b, func(d *block.Draft) {
			d.Timestamp += block.Timestamp(1 + n.rng.IntN(1<<30))
			switch n.rng.IntN(4) {
			case 0:
				n.forger.invent(d, d.Round+1_000_000+block.Round(n.rng.IntN(1_000_000)))
			case 1:
				n.forger.invent(d, d.Round+1+block.Round(n.rng.IntN(250)))
			case 2:
				d.Commit = block.CommitVote{Index: d.Commit.Index + block.Index(n.rng.IntN(1000)), Digest: n.randomDigest()}
			}
		})
		if !ok {
			continue
		}
		n.forger.keep(junk)
		for _, to := range n.nodes {
			n.push(to, junk)
		}
	}
	lie := message.Status{Epoch: b.Epoch, Certified: b.Commit.Index + 1_000_000}
	for _, p := range b.Parents {
		lie.Latest = append(lie.Latest, block.Ref{Round: b.Round + 2, Author: p.Author, Digest: n.randomDigest()})
	}
	if to := n.pick((*node).honest); to != nil {
		n.tell(to, lie)
	}
}

func (spammer) answer(n *node, commits *message.CommitRange) bool {
	if len(commits.Commits) > 0 && n.rng.IntN(2) == 0 {
		alter(commits)
	}
	return n.rng.IntN(2) == 0
}

// alter changes the last commit of a range, so that its certificate no longer fits.
func alter(commits *message.CommitRange) {
	last := len(commits.Commits) - 1
	record := *commits.Commits[last].Record
	record.Timestamp++
	commits.Commits = slices.Clone(commits.Commits)
	commits.Commits[last].Record = record.Seal()
}

// BelowFloor links an invented parent, placed just below where the collection
// floor of its latest commit lies. It shows the block to one peer, and then
// stays silent for Rounds rounds. A peer that waived the parent on the strength
// of a commit that it alone had seen would link what nobody else can accept.
type BelowFloor struct{ Rounds int }

type undercutter struct {
	secretive
	every, count int
}

func (a BelowFloor) corrupt(*node) conduct { return &undercutter{every: max(a.Rounds, 1)} }

func (u *undercutter) publish(n *node, b block.Verified) {
	u.count++
	if phase := u.count % (2 * u.every); phase < u.every {
		n.broadcast(b)
		return
	} else if phase > u.every {
		return
	}
	c := n.replica.Committee()
	floor := n.replica.View().Tip.Leader.Round.Minus(n.scenario.Protocol.Depth)
	forged, ok := n.forger.forge(b, func(d *block.Draft) {
		d.Parents[0] = block.Ref{Round: max(floor, 1), Author: b.Author, Digest: n.randomDigest()}
	})
	if to := n.pick((*node).honest); ok && to != nil && c.Epoch() == b.Epoch {
		n.forger.keep(forged)
		n.push(to, forged)
	}
}
