package repair

import (
	"container/heap"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// want is a block to fetch.
type want struct {
	ref    block.Ref
	named  block.AuthorSet // the members whose statuses name it
	hint   bool            // it counts against hinter, who named it first
	hinter block.Author

	missedAt time.Time // when the DAG began to wait for it, or zero

	request *Request // the latest that is under way, or nil
	askedAt time.Time
	tried   block.AuthorSet // the holders asked in this turn
	hedges  int             // and how many they are
	tries   int             // the turns that have failed

	parked bool // it waits for a peer to have a free slot
	due    time.Time
	serial uint64
	place  int // in the agenda, or -1
}

// quietSince returns when we asked, or when the peer last sent part of an answer.
// The peer can move that by no more than limit.
func (w *want) quietSince(limit time.Duration) time.Time {
	return w.askedAt.Add(min(max(w.request.to.Receiving.Sub(w.askedAt), 0), limit))
}

// agenda orders the wants by when each needs a look, and then by when that was
// set. Junk from a faulty member thus costs nothing while it waits, and blocks
// are asked for in the order in which they were named.
type agenda struct {
	wants  []*want
	serial uint64
}

func (a *agenda) set(w *want, due time.Time) {
	a.serial++
	w.due, w.serial = due, a.serial
	if w.place < 0 {
		heap.Push(a, w)
	} else {
		heap.Fix(a, w.place)
	}
}

func (a *agenda) Len() int { return len(a.wants) }

func (a *agenda) Less(i, j int) bool {
	x, y := a.wants[i], a.wants[j]
	return x.due.Before(y.due) || x.due.Equal(y.due) && x.serial < y.serial
}

func (a *agenda) Swap(i, j int) {
	a.wants[i], a.wants[j] = a.wants[j], a.wants[i]
	a.wants[i].place, a.wants[j].place = i, j
}

func (a *agenda) Push(x any) {
	w := x.(*want)
	w.place, a.wants = len(a.wants), append(a.wants, w)
}

func (a *agenda) Pop() any {
	last := len(a.wants) - 1
	w := a.wants[last]
	a.wants[last], a.wants = nil, a.wants[:last]
	w.place = -1
	return w
}
