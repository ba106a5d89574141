package timing

import (
	"cmp"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Transit estimates how long the blocks of a round may rightly be on their way,
// from how much the latest rounds carried. Repair waits that much longer.
// Otherwise it would take a busy network for a broken one, and its second copies
// would slow the network further. Measuring the rounds' time instead would feed
// back, since repair itself takes time.
//
// It goes by the load that over a third of the stake carries, so the faulty
// members cannot raise it.
type Transit struct {
	timings   *Timings
	committee *block.Committee
	round     block.Round
	loads     []load // in any order
	estimate  time.Duration
	stale     bool
}

// load is the cost of an author's largest block of this round, and what is left
// of that of earlier rounds.
type load struct {
	author            block.Author
	current, previous time.Duration
}

func (l load) cost() time.Duration { return max(l.current, l.previous) }

// NewTransit returns the estimate for one epoch.
func NewTransit(t *Timings, c *block.Committee) *Transit {
	loads := make([]load, c.Size())
	for a := range loads {
		loads[a].author = block.Author(a)
	}
	return &Transit{timings: t, committee: c, loads: loads}
}

// Add takes each accepted block, and the DAG's highest quorum with it.
func (t *Transit) Add(b block.Verified, quorum block.Round) {
	cost := t.Of(b)
	for i := range t.loads {
		l := &t.loads[i]
		if quorum > t.round {
			l.previous, l.current = max(l.current, l.previous/2), 0
		}
		if l.author == b.Author {
			l.current = max(l.current, cost)
		}
	}
	t.stale = t.stale || quorum > t.round || cost > t.estimate
	t.round = quorum
}

// Of returns the time that a round takes if every block is like this one.
func (t *Transit) Of(b block.Verified) time.Duration {
	cost := time.Duration(len(b.Bytes())) * t.timings.PerByte
	for i := range b.Txs {
		if b.Txs[i].Kind() == block.KindSigned {
			cost += t.timings.PerSignature
		}
	}
	return min(cost*time.Duration(t.committee.Size()), t.timings.MaxRetry)
}

// Time returns the estimate.
func (t *Transit) Time() time.Duration {
	if !t.stale {
		return t.estimate
	}
	t.stale = false
	slices.SortFunc(t.loads, func(a, b load) int { return cmp.Compare(b.cost(), a.cost()) })
	var stake block.Stake
	for _, l := range t.loads {
		stake += t.committee.Stake(l.author)
		if stake > t.committee.Faulty() {
			t.estimate = l.cost()
			break
		}
	}
	return t.estimate
}
