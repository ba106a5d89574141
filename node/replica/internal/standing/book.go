// Package standing judges the other members by what they cost us, and says whom
// the proposer should wait for and link. Every judgement is local and runs out,
// so a wrong one costs an honest member some latency and never a transaction.
package standing

import (
	"cmp"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// Fault is something that an author loses a privilege for.
type Fault int

const (
	// Tardy is an author that makes us wait too much. It is not awaited.
	Tardy Fault = iota
	// Missed is an author whose blocks we keep having to fetch, or get after those
	// that link them. We complain of it.
	Missed
	// Wasteful is an author whose transactions mostly cannot run. It is linked late.
	Wasteful
	// Flooding is an author that sends much more than anyone links. It is shunned.
	Flooding
	// Offending is an author that has signed what no honest one would. It is shunned.
	Offending

	faults
)

// firstLevel says how often the first penalty for each fault is doubled.
var firstLevel = [faults]int{Wasteful: 1, Flooding: 1, Offending: 3}

// Book holds a record of each member. Records outlast an epoch, but not a restart.
type Book struct {
	timings   *timing.Timings
	committee *block.Committee
	self      block.Author
	member    bool
	records   []record // by author

	waits  waits
	misses misses

	verdict Verdict
	stale   bool
	expires time.Time // when the verdict may change by itself, or zero
}

type record struct {
	penalties [faults]penalty
	debts     [Missed + 1]debt
	missed    int
	// Its latest complaint, and when that lapses.
	complains block.AuthorSet
	lapses    time.Time
}

// Verdict is what follows from the records.
type Verdict struct {
	consensus.Trust
	// Missed is our own complaint.
	Missed block.AuthorSet
}

// New returns an empty book, which needs a committee before any other call.
func New(t *timing.Timings, leaderTimeout time.Duration) *Book {
	return &Book{timings: t, waits: newWaits(leaderTimeout)}
}

// Reseat starts an epoch. Member says whether we are the author self.
func (b *Book) Reseat(c *block.Committee, self block.Author, member bool) {
	records := make([]record, c.Size())
	renumbered := b.committee != nil && !slices.Equal(c.Members(), b.committee.Members())
	for old := range b.records {
		if a, stays := c.Author(b.committee.ID(block.Author(old))); stays && member {
			records[a] = b.records[old]
			if renumbered {
				records[a].complains = block.AuthorSet{} // it names authors by their old numbers
			}
		}
	}
	b.committee, b.self, b.member, b.records, b.stale = c, self, member, records, true
	b.waits.delaying, b.misses = block.AuthorSet{}, misses{}
}

// Charge imposes the penalty for a fault.
func (b *Book) Charge(now time.Time, a block.Author, f Fault) {
	if b.member && a != b.self {
		b.records[a].penalties[f].impose(now, firstLevel[f], b.timings)
		b.stale = true
	}
}

// Complaint takes the authors that a member's status says it has missed.
func (b *Book) Complaint(now time.Time, by block.Author, missed block.AuthorSet) {
	r := &b.records[by]
	b.stale = b.stale || missed != r.complains || missed != block.AuthorSet{} && !now.Before(r.lapses)
	r.complains, r.lapses = missed, now.Add(b.timings.Penalty)
}

// Verdict returns the present verdict.
func (b *Book) Verdict(now time.Time) Verdict {
	b.settleMisses(now)
	if b.stale || !b.expires.IsZero() && !now.Before(b.expires) {
		b.stale, b.expires = false, time.Time{}
		b.verdict = b.judge(now)
	}
	return b.verdict
}

// judge distrusts no more stake than may be faulty, proven offenders aside. If it
// seems to be more, the network is at fault, and we need those authors.
func (b *Book) judge(now time.Time) Verdict {
	var v Verdict
	var out block.Tally
	for _, a := range b.serving(now, Offending) {
		out.Add(b.committee, a)
		v.Shunned.Add(a)
	}
	admit := func(set *block.AuthorSet, authors []block.Author) {
		for _, a := range authors {
			if out.Has(a) || out.Stake()+b.committee.Stake(a) <= b.committee.Faulty() {
				out.Add(b.committee, a)
				set.Add(a)
			}
		}
	}
	var missed block.Tally
	for _, a := range b.serving(now, Missed) {
		missed.Add(b.committee, a)
		v.Missed.Add(a)
	}
	if missed.Stake() > b.committee.Faulty() {
		v.Missed = block.AuthorSet{}
	}
	admit(&v.Shunned, b.serving(now, Flooding))
	admit(&v.Late, b.complainedOf(now, v.Missed))
	admit(&v.Late, b.serving(now, Wasteful))
	admit(&v.Unawaited, b.serving(now, Tardy))
	return v
}

// serving returns the authors under the penalty for a fault, the longest first.
func (b *Book) serving(now time.Time, f Fault) []block.Author {
	var authors []block.Author
	for a := range b.records {
		if p := &b.records[a].penalties[f]; p.holds(now) {
			authors = append(authors, block.Author(a))
			b.expireBy(p.until)
		}
	}
	slices.SortStableFunc(authors, func(x, y block.Author) int {
		return b.records[y].penalties[f].until.Compare(b.records[x].penalties[f].until)
	})
	return authors
}

// complainedOf returns the authors that over a third of the stake misses, the
// most missed first. An honest member is among those who complain.
func (b *Book) complainedOf(now time.Time, ours block.AuthorSet) []block.Author {
	var stakes [block.MaxValidators]block.Stake
	for by := range block.Author(len(b.records)) {
		complains := ours
		if r := &b.records[by]; by != b.self {
			if r.complains == (block.AuthorSet{}) || !now.Before(r.lapses) {
				continue
			}
			complains = r.complains
			b.expireBy(r.lapses)
		}
		for a := range complains.All() {
			stakes[a] += b.committee.Stake(by)
		}
	}
	var authors []block.Author
	for a := range block.Author(len(b.records)) {
		if a != b.self && stakes[a] > b.committee.Faulty() {
			authors = append(authors, a)
		}
	}
	slices.SortStableFunc(authors, func(x, y block.Author) int { return cmp.Compare(stakes[y], stakes[x]) })
	return authors
}

func (b *Book) expireBy(t time.Time) {
	if b.expires.IsZero() || t.Before(b.expires) {
		b.expires = t
	}
}
