package replica

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// fetchGrace is how long gossip gets to bring a parent that its child overtook.
	fetchGrace = 40 * time.Millisecond
	// fetchRetry is the wait before the next peer is asked too. It grows with
	// each try, up to maxFetchRetry.
	fetchRetry    = 250 * time.Millisecond
	maxFetchRetry = 2 * time.Second
	// maxAsksPerSource bounds, for one sweep, the requests that one peer's word
	// can cause. Junk from a faulty peer then delays only what it has named.
	maxAsksPerSource = 4 * message.MaxRequestedBlocks
	// latestTries is how often we ask for a block on a peer's word alone.
	latestTries = 2
	// A sweep reads every want, so junk makes sweeps rarer: by sweepCost for each
	// want, up to maxSweepGap.
	sweepCost   = 100 * time.Microsecond
	maxSweepGap = 100 * time.Millisecond
)

// reason is why we want a block. A higher one replaces a lower.
type reason uint8

const (
	forLatest reason = iota // a peer's status named it
	forParent               // a suspended block links it
)

// fetcher tracks the missing blocks of the live DAG. Each is asked of the peer
// that named it, and then in turn of the others.
type fetcher struct {
	wants map[block.Ref]*want
	queue []*want
	hints map[peer.ID]int // how many wants rest on each peer's word alone
	due   time.Time       // the earliest of the wants
	rest  time.Time       // no sweep before this
}

type want struct {
	ref    block.Ref
	source peer.ID
	reason reason
	tries  int
	due    time.Time
}

func newFetcher() fetcher {
	return fetcher{wants: map[block.Ref]*want{}, hints: map[peer.ID]int{}}
}

func (f *fetcher) add(ref block.Ref, source peer.ID, why reason, due time.Time) {
	if w := f.wants[ref]; w != nil {
		if why >= w.reason {
			w.source, w.reason = source, why
		}
		return
	}
	if why == forLatest {
		if f.hints[source] >= block.MaxValidators {
			return
		}
		f.hints[source]++
	}
	w := &want{ref: ref, source: source, reason: why, due: due}
	f.wants[ref], f.queue = w, append(f.queue, w)
	if f.due.IsZero() || due.Before(f.due) {
		f.due = due
	}
}

// requestBlocks drops the wants that have lapsed, and asks for those that are due.
func (r *Replica) requestBlocks() {
	e := r.epoch
	f := &e.fetcher
	if f.due.IsZero() {
		return
	}
	if due := latest(f.due, f.rest); r.now.Before(due) {
		r.out.wakeBy(due)
		return
	}
	sources := r.peers.preferred()
	// Certified commits bring the same blocks, from the bottom up and in bulk.
	paused := len(sources) == 0 || e.catchup.busy(e.chain.Tip().Index)
	asks := map[peer.ID]int{}
	var waiting, asked []*want
	f.due = time.Time{}
	clear(f.hints)
	for _, w := range f.queue {
		if !e.dag.Wants(w.ref) && (w.reason != forLatest || w.tries >= latestTries || !e.lacks(w.ref)) {
			delete(f.wants, w.ref)
			continue
		}
		switch {
		case r.now.Before(w.due):
			waiting = append(waiting, w)
		case paused || asks[w.source] >= maxAsksPerSource:
			w.due = r.now.Add(fetchRetry)
			waiting = append(waiting, w)
		default:
			asks[w.source]++
			r.ask(w.pick(sources), w.ref)
			w.tries++
			w.due = r.now.Add(min(time.Duration(w.tries)*fetchRetry, maxFetchRetry) + r.transit.time())
			asked = append(asked, w)
		}
		if w.reason == forLatest {
			f.hints[w.source]++
		}
		if f.due.IsZero() || w.due.Before(f.due) {
			f.due = w.due
		}
	}
	f.queue = slices.Concat(waiting, asked)
	f.rest = r.now.Add(min(time.Duration(len(f.queue))*sweepCost, maxSweepGap))
	r.out.wakeBy(f.due)
}

// pick alternates between the latest peer to name a block and the others.
func (w *want) pick(sources []peer.ID) peer.ID {
	if w.tries%2 == 0 && slices.Contains(sources, w.source) {
		return w.source
	}
	return sources[(w.tries/2+int(w.ref.Author)+int(w.ref.Round))%len(sources)]
}

// ask adds a block to this step's requests.
func (r *Replica) ask(to peer.ID, ref block.Ref) {
	r.counters.Requested++
	for i := range slices.Backward(r.out.BlockFetches) {
		if f := &r.out.BlockFetches[i]; f.To == to && len(f.Request.Blocks) < message.MaxRequestedBlocks {
			f.Request.Blocks = append(f.Request.Blocks, ref)
			return
		}
	}
	request := message.BlockRequest{Epoch: r.epoch.committee.Epoch(), Blocks: []block.Ref{ref}}
	r.out.BlockFetches = append(r.out.BlockFetches, BlockFetch{to, request})
}
