package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestBareQuorumLosesOneBetweenStoringAndSending(t *testing.T) {
	s := small(4, 8*sec)
	s.Crashed, s.Faults = []int{3}, []Fault{Crash{Span{2 * sec, 4 * sec}, 0, true}}
	var unsent block.Verified
	var stuck block.Index
	s.at(3*sec, func(w *world) {
		own := w.nodes[0].blocksBy(w.nodes[0])
		unsent, stuck = own[len(own)-1], w.checker.tip()
		if _, sent := w.checker.signatures[signature{place{0, unsent.Round}, unsent.Author}]; sent || w.nodes[0].up() {
			t.Errorf("block %s was sent", unsent.Ref)
		}
	})
	s.at(4*sec, func(w *world) {
		if w.checker.tip() != stuck {
			t.Error("the network went on without a quorum")
		}
	})
	s.at(5*sec, func(w *world) {
		if !w.checker.blocks[unsent.Digest] {
			t.Errorf("block %s is not delivered a second after the restart", unsent.Ref)
		}
	})
	s.requireCommits(t, sec, Span{4 * sec, s.Duration})
	mustRun(t, s)
}

func TestHonestValidatorsKeepFallingARoundBehind(t *testing.T) {
	for _, faulty := range []Adversary{Selective{40}, LateLeader{sec}, Equivocate{2}} {
		t.Run(literal(faulty), func(t *testing.T) {
			s := small(10, 12*sec)
			s.Protocol.ReputationRounds = 0 // the faulty keep their slots
			s.Adversaries = map[int]Adversary{1: faulty, 4: faulty, 7: faulty}
			honest := []int{0, 2, 3, 5, 6, 8, 9}
			const turn = 300 * ms
			for i := range int(s.Duration / turn) {
				span := Span{time.Duration(i) * turn, time.Duration(i+1) * turn}
				s.Faults = append(s.Faults, Lag{span, honest[2*i%7], 250 * ms}, Lag{span, honest[(2*i+1)%7], 250 * ms})
			}
			behind := map[int]int{}
			s.every(50*ms, Span{0, s.Duration}, func(w *world) {
				for _, n := range w.runningHonest() {
					if n.replica.View().Round+1 < w.checker.top[0] { // others have built on a round that it lacks
						behind[n.validator]++
					}
				}
			})
			s.requireCommits(t, 3*sec, Span{0, s.Duration})
			mustRun(t, s)
			if slices.ContainsFunc(honest, func(i int) bool { return behind[i] < 5 }) {
				t.Errorf("how often each was seen behind: %v", behind)
			}
		})
	}
}

func TestLeaderShownInTimeToOnePeerOnly(t *testing.T) {
	for _, c := range []struct {
		stakes []block.Stake
		wave   block.Round
	}{{[]block.Stake{10, 10, 1}, 3}, {[]block.Stake{1, 1, 1, 1}, 4}} {
		for _, slots := range []int{1, 2} {
			t.Run(fmt.Sprintf("stakes %v wave %d slots %d", c.stakes, c.wave, slots), func(t *testing.T) {
				s := small(len(c.stakes), 30*sec)
				s.Stakes, s.Protocol.Wave, s.Protocol.Slots, s.Protocol.ReputationRounds = c.stakes, c.wave, slots, 0
				// Fetching takes longer than the timeout, so the others vote without the leader.
				s.Pacing.LeaderTimeout = 60 * ms
				s.Adversaries = map[int]Adversary{len(c.stakes) - 1: LateLeader{sec}}
				s.requireCommits(t, 5*sec, Span{0, s.Duration})
				s.at(s.Duration, func(w *world) {
					leader := w.nodes[len(c.stakes)-1]
					if w.linkedOnce(leader) == 0 {
						t.Error("no block reached just one peer in time")
					}
					if late := w.nodes[0].replica.View().LinkedLate; !slices.Contains(late, leader.id) {
						t.Errorf("the leader is not among those linked late: %v", late)
					}
				})
				mustRun(t, s)
			})
		}
	}
}

// linkedOnce counts a validator's blocks that exactly one honest block of the
// next round links.
func (w *world) linkedOnce(leader *node) (count int) {
	for _, b := range leader.blocksBy(leader) {
		links := 0
		for _, child := range w.nodes[0].disk.rounds[place{b.Epoch, b.Round + 1}] {
			if child.Author != b.Author && slices.Contains(child.Parents, b.Ref) {
				links++
			}
		}
		if links == 1 {
			count++
		}
	}
	return count
}

// Two neighbours are under a third of the stake, so each epoch starts only once
// the "my last block" rule has run out of patience.
func TestSevenValidatorsInARing(t *testing.T) {
	s := small(7, 60*sec)
	s.Protocol.EpochMillis = 30_000
	s.Network.Linked = func(i, j int) bool { return (i+1)%7 == j || (j+1)%7 == i }
	s.at(s.Duration, func(w *world) {
		for _, n := range w.nodes {
			if peers := len(slices.DeleteFunc(slices.Clone(n.links), func(l link) bool { return l.connection == 0 })); peers != 2 {
				t.Errorf("validator %d has %d peers", n.validator, peers)
			}
			opposite := w.nodes[(n.index+3)%7]
			if !slices.ContainsFunc(n.blocksBy(opposite), func(b block.Verified) bool {
				return b.Timestamp > block.TimestampOf(start.Add(s.Duration/2)) && w.checker.blocks[b.Digest]
			}) {
				t.Errorf("validator %d has committed nothing from across the ring", n.validator)
			}
		}
	})
	s.requireCommits(t, 10*sec, Span{0, s.Duration})
	if r := mustRun(t, s); r.CommittedTPS < 0.8*float64(s.Rate) || r.Marks.Epochs == 0 {
		t.Errorf("%g of %d a second commit, in %d epochs", r.CommittedTPS, s.Rate, r.Marks.Epochs)
	}
}

// Rounds take longer than the stall timer, though nothing is lost. Second
// copies of blocks would take the bandwidth that the first ones need.
func TestRepairDoesNotSwampABusyNetwork(t *testing.T) {
	s := small(10, 12*sec)
	s.Network.Bandwidth, s.TxSize, s.Rate = 6e6, 16<<10, 500
	capacity := s.Network.Bandwidth / 9 / float64(s.TxSize) * 10
	if r := mustRun(t, s); r.CommittedTPS < 0.8*capacity {
		t.Errorf("%g a second commit, and the links carry %.0f", r.CommittedTPS, capacity)
	}
}
