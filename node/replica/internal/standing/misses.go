package standing

import (
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A block is missed if we had to fetch it, and its author's own copy did not
// follow. The one peer that was shown a hidden block cannot tell, so those who
// miss blocks complain in their statuses.
const (
	// missCost is how many blocks that come unasked make up for one that is missed.
	missCost = 64
	// missLimit is the misses, not made up for, at which we complain.
	missLimit = 4
	// maxDoubts bounds the fetched blocks of one author whose copy may yet come.
	maxDoubts = 4 * missLimit
)

type misses struct {
	doubts   []doubt
	told     block.AuthorSet // our complaint as the members last heard it
	retellAt time.Time
}

type doubt struct {
	ref   block.Ref
	until time.Time
}

// Fetched notes a block whose first copy was one that we had asked for. The
// author's own has until a time to follow.
func (b *Book) Fetched(ref block.Ref, until time.Time) {
	count := 0
	for _, d := range b.misses.doubts {
		if d.ref.Author == ref.Author {
			count++
		}
	}
	if count < maxDoubts {
		b.misses.doubts = append(b.misses.doubts, doubt{ref, until})
	}
}

// Sent notes a block that its author has sent unasked. Fresh says that it is the first copy.
func (b *Book) Sent(ref block.Ref, fresh bool) {
	b.misses.doubts = slices.DeleteFunc(b.misses.doubts, func(d doubt) bool { return d.ref == ref })
	if r := &b.records[ref.Author]; fresh && r.missed > 0 {
		r.missed--
	}
}

// Missing reports whether we have lately missed an author's block. Gossip is then
// not worth waiting for.
func (b *Book) Missing(a block.Author) bool { return b.records[a].missed > 0 }

func (b *Book) settleMisses(now time.Time) {
	b.misses.doubts = slices.DeleteFunc(b.misses.doubts, func(d doubt) bool {
		if now.Before(d.until) {
			return false
		}
		r := &b.records[d.ref.Author]
		r.missed = min(r.missed+missCost, missLimit*missCost)
		if r.missed > (missLimit-1)*missCost {
			b.Charge(now, d.ref.Author, Missed)
		}
		return true
	})
}

// Retell reports whether to send the members our status now, because our
// complaint has changed or would soon lapse.
func (b *Book) Retell(now time.Time) bool {
	m, missed := &b.misses, b.Verdict(now).Missed
	if missed == m.told && (missed == block.AuthorSet{} || now.Before(m.retellAt)) {
		return false
	}
	m.told, m.retellAt = missed, now.Add(b.timings.Penalty/4)
	return true
}
