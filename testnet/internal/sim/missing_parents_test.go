package sim

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestAncestorWithheldUntilCollectionPassesIt(t *testing.T) {
	const withheld, released = 10, 20
	s := small(4, 12*sec)
	s.Protocol.Depth, s.Protocol.VoteWindow = 30, 29
	var secret block.Verified
	var chain []block.Verified
	s.Adversaries = map[int]Adversary{3: scripted{send: func(n *node, b block.Verified) {
		switch {
		case b.Round < withheld:
			n.broadcast(b)
		case secret.Block() == nil:
			secret = b
		default:
			chain = append(chain, b)
			if b.Round >= released {
				for _, b := range chain {
					n.broadcast(b)
				}
				chain = nil
			}
		}
	}}}
	peak := 0
	s.every(100*ms, Span{100 * ms, s.Duration}, func(w *world) { peak = max(peak, w.nodes[0].replica.View().Suspended) })
	requests := map[*node]uint64{}
	s.at(7*sec, func(w *world) {
		for _, n := range w.runningHonest() {
			requests[n] = n.replica.View().Counters.Requested
		}
	})
	s.at(s.Duration, func(w *world) {
		for _, n := range w.runningHonest() {
			if v := n.replica.View(); requests[n] == 0 || v.Counters.Requested != requests[n] || v.Wanted+v.Suspended > 0 {
				t.Errorf("validator %d: %d requests, then %d; %d wanted, %d suspended", n.validator, requests[n], v.Counters.Requested, v.Wanted, v.Suspended)
			}
			if _, ok := n.stored(0, secret.Ref); ok {
				t.Errorf("validator %d got the withheld block", n.validator)
			}
		}
		if !slices.ContainsFunc(w.nodes[0].blocksBy(w.nodes[3]), func(b block.Verified) bool { return b.Round > secret.Round && w.checker.blocks[b.Digest] }) {
			t.Error("no descendant of the withheld block was delivered")
		}
	})
	s.requireCommits(t, sec, Span{0, s.Duration})
	mustRun(t, s)
	if peak < released-withheld {
		t.Errorf("only %d blocks ever waited", peak)
	}
}

// Validator 0 never hears from validator 1, so a real parent is always outstanding.
func TestJunkFloodWhileRealParentsAreOutstanding(t *testing.T) {
	const horizon = int(consensus.Horizon)
	s := small(4, 8*sec)
	whole := Span{0, s.Duration}
	s.Adversaries, s.Faults = map[int]Adversary{3: Spam{300}}, []Fault{OneWay{whole, 1, 0}}
	peak := 0
	s.every(50*ms, Span{50 * ms, s.Duration}, func(w *world) {
		v := w.nodes[0].replica.View()
		peak = max(peak, v.Suspended)
		if v.Accepted > 5*int(v.Round-v.Floor+2) || v.Wanted > 5*horizon {
			t.Errorf("at %s: %d blocks in %d rounds, and %d wanted", w.now, v.Accepted, v.Round-v.Floor, v.Wanted)
		}
	})
	s.at(s.Duration, func(w *world) {
		victim, twins, distant := w.nodes[0], 0, 0
		for at, blocks := range w.nodes[3].forger.kept {
			if at.round > 1_000_000 {
				distant += len(blocks)
			} else if len(blocks) > 50 {
				twins += len(blocks)
			}
		}
		if twins < 2000 || distant < 2000 {
			t.Errorf("only %d twins and %d far-future blocks were sent", twins, distant)
		}
		if got, all := len(victim.blocksBy(w.nodes[1])), len(w.nodes[1].blocksBy(w.nodes[1])); got < all-10 {
			t.Errorf("%d of %d real blocks were fetched", got, all)
		}
		if v := victim.replica.View(); 2*v.Counters.Adopted > uint64(v.Tip.Index) {
			t.Errorf("%d of %d commits came from certificates, and not from its own DAG", v.Counters.Adopted, v.Tip.Index)
		}
	})
	s.requireCommits(t, 2*sec, whole)
	mustRun(t, s)
	if peak < horizon-50 || peak > horizon+50 {
		t.Errorf("at most %d blocks were suspended, and there is room for one a round up to %d ahead", peak, horizon)
	}
}

func TestInventedParentBelowTheFloorOfALoneCommit(t *testing.T) {
	s := small(4, 10*sec)
	s.Protocol.Depth, s.Protocol.VoteWindow, s.Network.Jitter = 10, 9, 1
	struck := false
	s.Adversaries = map[int]Adversary{3: scripted{send: func(n *node, b block.Verified) {
		if struck {
			return
		}
		victim := n.aloneAhead()
		if victim == nil || b.Round < 20 || victim.replica.View().Round+1 < b.Round {
			n.broadcast(b)
			return
		}
		before := victim.replica.View()
		forged, valid := n.forger.forge(b, func(d *block.Draft) {
			d.Parents[0] = block.Ref{Round: before.Tip.Leader.Round - s.Protocol.Depth, Author: b.Author, Digest: n.randomDigest()}
		})
		if !valid || slices.ContainsFunc(forged.Parents[1:], func(p block.Ref) bool { _, ok := victim.stored(0, p); return !ok }) {
			n.broadcast(b) // the invented parent must be the only one missing
			return
		}
		struck = true
		victim.receive(func() { victim.replica.OnBlock(victim.time(), n.id, forged, false) })
		if after := victim.replica.View(); after.Suspended != before.Suspended+1 || n.now > s.Duration/2 {
			t.Errorf("at %s the victim went from %d suspended blocks to %d", n.now, before.Suspended, after.Suspended)
		}
	}}}
	s.requireCommits(t, 2*sec, Span{0, s.Duration})
	mustRun(t, s)
	if !struck {
		t.Error("no validator was ever alone in seeing a commit")
	}
}

// aloneAhead returns the honest node that has committed a higher round than all others, if any.
func (w *world) aloneAhead() *node {
	nodes := w.runningHonest()
	round := func(n *node) int { return int(n.replica.View().Tip.Leader.Round) }
	slices.SortFunc(nodes, func(a, b *node) int { return round(b) - round(a) })
	if round(nodes[0]) == round(nodes[1]) {
		return nil
	}
	return nodes[0]
}
