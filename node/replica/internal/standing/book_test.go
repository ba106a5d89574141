package standing

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

const timeout = 500 * time.Millisecond

// bench is the book of author 0, with a clock.
type bench struct {
	*testing.T
	*Book
	now time.Time
}

func committee(t *testing.T, keys ...byte) *block.Committee {
	var members []block.Member
	for _, key := range keys {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{key}).ID(), Stake: 1})
	}
	c, err := block.NewCommittee(block.Digest{}, 0, members)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func newBench(t *testing.T) *bench {
	b := &bench{t, New(timing.Default(), timeout), time.Unix(1e9, 0)}
	b.Reseat(committee(t, 0, 1, 2, 3), 0, true)
	return b
}

func set(authors ...block.Author) (s block.AuthorSet) {
	for _, a := range authors {
		s.Add(a)
	}
	return s
}

func (b *bench) want(what string, got block.AuthorSet, want ...block.Author) {
	b.Helper()
	if got != set(want...) {
		b.Errorf("%s: %v, want %v", what, slices.Collect(got.All()), want)
	}
}

func (b *bench) verdictNow() Verdict { return b.Verdict(b.now) }

// round plays one that takes bare, and then waits for a leader if it is awaited.
// It returns the time lost.
func (b *bench) round(bare, wait time.Duration, leader block.Author) time.Duration {
	b.now = b.now.Add(bare)
	if b.verdictNow().Unawaited.Has(leader) {
		wait = 0
	}
	b.Waiting(b.now, set(leader))
	b.now = b.now.Add(wait)
	b.Waiting(b.now, set())
	b.Built(b.now)
	return wait
}

func (b *bench) miss(a block.Author, count block.Round) {
	for r := range count {
		b.Fetched(block.Ref{Round: r + 1, Author: a}, b.now)
	}
}

func TestASlowLeaderTakesLittleOfTheTime(t *testing.T) {
	for _, wait := range []time.Duration{timeout - 1, 100 * time.Millisecond, 10 * time.Millisecond} {
		for _, every := range []int{1, 4, 50} {
			b := newBench(t)
			var lost time.Duration
			start := b.now
			for i := 0; b.now.Sub(start) < time.Minute; i++ {
				if i > 100 && i%every == 0 { // it behaves at first
					lost += b.round(3*time.Millisecond, wait, 3)
				} else {
					b.round(3*time.Millisecond, 0, 3)
				}
			}
			if lost > time.Minute/5 {
				t.Errorf("a wait of %s in one round of %d takes %s of a minute", wait, every, lost)
			}
		}
	}
}

func TestHonestWaitsCostNoPrivilege(t *testing.T) {
	for name, waits := range map[string][]time.Duration{
		"as long as a round": {12 * time.Millisecond},
		"in bursts":          {50 * time.Millisecond, 0},
		"one timeout":        append(make([]time.Duration, 1500), timeout),
	} {
		b := newBench(t)
		for i := range 2000 {
			b.round(12*time.Millisecond, waits[i%len(waits)], 3)
			if b.verdictNow().Unawaited.Has(3) {
				t.Fatalf("%s: the leader is not awaited after %d rounds", name, i)
			}
		}
	}
}

func TestPenaltiesDoubleWithEachRelapseAndFade(t *testing.T) {
	b := newBench(t)
	term := func() (d time.Duration) {
		b.Charge(b.now, 3, Tardy)
		for ; b.verdictNow().Unawaited.Has(3); d += time.Second {
			b.now = b.now.Add(time.Second)
		}
		return d / time.Second
	}
	terms := []time.Duration{term(), term(), term()}
	b.now = b.now.Add(time.Hour)
	if terms = append(terms, term()); !slices.Equal(terms, []time.Duration{5, 10, 20, 5}) {
		t.Errorf("the terms last %d seconds", terms)
	}
}

func TestOnlyComplaintsOfOverAThirdCount(t *testing.T) {
	b := newBench(t)
	b.Complaint(b.now, 3, set(0, 1, 2, 200))
	b.want("late on a faulty member's word", b.verdictNow().Late)
	b.Complaint(b.now, 1, set(3))
	b.miss(3, missLimit-1)
	b.want("late before we complain", b.verdictNow().Late)
	b.miss(3, 1)
	b.want("late", b.verdictNow().Late, 3)
	if !b.Retell(b.now) || b.Retell(b.now) {
		t.Error("a new complaint must be told once")
	}
	b.now = b.now.Add(b.timings.Penalty)
	b.want("late once the complaints have lapsed", b.verdictNow().Late)
}

func TestTheAuthorsOwnCopyUndoesAMiss(t *testing.T) {
	b := newBench(t)
	for r := range block.Round(100) {
		ref := block.Ref{Round: r + 1, Author: 2}
		b.Fetched(ref, b.now.Add(time.Millisecond))
		b.Sent(ref, false)
		b.now = b.now.Add(time.Second)
		b.want("complaints", b.verdictNow().Missed)
	}
}

func TestNoMoreThanTheFaultyStakeIsDistrusted(t *testing.T) {
	b := newBench(t)
	b.miss(1, missLimit)
	b.miss(2, missLimit)
	b.want("complaints, when the fault must be ours", b.verdictNow().Missed)
	b.Charge(b.now, 1, Tardy)
	b.Charge(b.now.Add(time.Millisecond), 2, Tardy)
	b.want("unawaited", b.verdictNow().Unawaited, 2)
	b.Charge(b.now, 3, Offending)
	b.want("unawaited beside an offender", b.verdictNow().Unawaited)
	b.want("shunned", b.verdictNow().Shunned, 3)
}

func TestARecordFollowsItsMemberIntoTheNextEpoch(t *testing.T) {
	b := newBench(t)
	offender := b.committee.ID(3)
	b.Charge(b.now, 3, Offending)
	next := committee(t, 0, 3, 4, 5, 6)
	b.Reseat(next, 0, true)
	a, _ := next.Author(offender)
	b.want("shunned", b.verdictNow().Shunned, a)
	b.Reseat(next, 0, false)
	b.want("shunned by a follower", b.verdictNow().Shunned)
}
