// Package repair gets the blocks that gossip has not brought. One [Scheduler]
// makes every request for blocks, and a [Watch] says when to compare notes with
// peers, which is how a node learns of blocks that nothing here links.
package repair

import (
	"container/heap"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/catchup"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// hintTries is how often we ask for a block on a peer's word alone.
const hintTries = 2

// Config is what a scheduler is made from.
type Config struct {
	Timings   *timing.Timings
	Committee *block.Committee
	DAG       *consensus.DAG
	Catchup   *catchup.Queue
	Peers     *peers.Table
	Transit   *timing.Transit
	// Gap reports whether a block that a status names is worth having.
	Gap func(block.Ref) bool
}

// Scheduler holds one entry for each wanted block, whatever the reasons, so that
// it never asks for what is on its way. A block is wanted while a certified
// commit needs it, the DAG waits for it, or a member has named it and it fills a gap.
type Scheduler struct {
	Config
	// Ignored is the members on whose word we fetch nothing.
	Ignored block.AuthorSet

	wants  map[block.Ref]*want
	agenda agenda
	hints  []int // by member: the wants that it was first to name
	lanes  lanes
}

// New returns the scheduler of one epoch.
func New(cfg Config) *Scheduler {
	return &Scheduler{Config: cfg, wants: map[block.Ref]*want{}, hints: make([]int, cfg.Committee.Size()), lanes: lanes{}}
}

// Len returns the number of wanted blocks.
func (s *Scheduler) Len() int { return len(s.wants) }

// Want notes that the DAG waits for a block, or knows more of its holders. Gossip
// gets until a time to bring it.
func (s *Scheduler) Want(now time.Time, ref block.Ref, from time.Time) {
	w := s.want(ref, from)
	if w.missedAt.IsZero() {
		w.missedAt = now
	}
}

// MissedAt returns since when the DAG has waited for a block, or zero.
func (s *Scheduler) MissedAt(ref block.Ref) time.Time {
	if w := s.wants[ref]; w != nil {
		return w.missedAt
	}
	return time.Time{}
}

func (s *Scheduler) want(ref block.Ref, from time.Time) *want {
	w := s.wants[ref]
	if w == nil {
		w = &want{ref: ref, place: -1}
		s.wants[ref] = w
	}
	if w.place < 0 || from.Before(w.due) {
		s.agenda.set(w, from)
	}
	return w
}

// Hint notes that a member's status names a block.
func (s *Scheduler) Hint(ref block.Ref, by block.Author, from time.Time) {
	fresh := s.wants[ref] == nil
	if !s.Gap(ref) || s.Ignored.Has(by) || fresh && s.hints[by] >= 2*block.MaxValidators {
		return
	}
	w := s.want(ref, from)
	w.named.Add(by)
	if fresh {
		w.hint, w.hinter = true, by
		s.hints[by]++
	}
}

// Arrived takes each block after the DAG or the download has seen it. One that
// they could not keep yet is asked for again later.
func (s *Scheduler) Arrived(now time.Time, from peer.ID, ref block.Ref, fetched bool) {
	w := s.wants[ref]
	if w == nil {
		return
	}
	if r := w.request; r != nil && fetched {
		r.answered(now, from)
	}
	s.land(w, now)
	w.named = block.AuthorSet{}
	if s.DAG.Wants(ref) {
		s.rest(w, now)
	} else {
		s.drop(w)
	}
}

// Ended takes the end of a peer's answer. What it has not brought, it will not.
func (s *Scheduler) Ended(now time.Time, from peer.ID, refs []block.Ref) {
	for _, ref := range refs {
		if w := s.wants[ref]; w != nil && w.request != nil && w.request.to.ID == from {
			s.giveUp(w, now)
			s.agenda.set(w, timing.Later(now, w.askedAt.Add(s.Timings.Backoff(w.tries-1))))
		}
	}
}

// Requests returns what to ask for now, and when to call again.
func (s *Scheduler) Requests(now time.Time) ([]*Request, time.Time) {
	idle := s.Catchup.Owed() == 0
	for _, ref := range s.Catchup.Plan() {
		if idle {
			s.Peers.Link.Start(now)
		}
		s.want(ref, now)
	}
	b := batch{now: now, lanes: s.lanes}
	for len(s.agenda.wants) > 0 {
		w := s.agenda.wants[0]
		if w.due.After(now) {
			return b.requests, w.due
		}
		switch commit, here := s.Catchup.Part(w.ref); {
		case commit > 0 && !here:
			s.pursueCertified(w, commit, &b)
		case !s.DAG.Wants(w.ref) && (w.named == block.AuthorSet{} || !s.Gap(w.ref) || w.tries >= hintTries):
			s.land(w, now)
			s.drop(w)
		case here || s.Catchup.Busy(): // certified commits bring the same blocks, from the bottom up
			s.agenda.set(w, now.Add(s.Timings.Retry))
		default:
			s.pursueLive(w, &b)
		}
	}
	return b.requests, time.Time{}
}

// pursueCertified asks one peer at a time, for as long as the link is busy.
func (s *Scheduler) pursueCertified(w *want, commit block.Index, b *batch) {
	link := &s.Peers.Link
	owed := s.Catchup.Owed() * link.BlockSize()
	if w.request != nil {
		if due := link.Deadline(w.askedAt, owed); b.now.Before(due) {
			s.agenda.set(w, due)
			return
		}
		s.giveUp(w, b.now)
		link.Start(b.now)
	}
	to := s.Peers.ForBlock(commit, s.Catchup.Window()/4, b.now)
	if to == nil {
		s.agenda.set(w, b.now.Add(s.Timings.Retry))
	} else if s.ask(w, to, certifiedSlots, b) {
		w.tries++
		s.agenda.set(w, link.Deadline(b.now, owed))
	}
}

// pursueLive asks the quickest holder of a block that rounds may be waiting for.
// It asks the next as soon as that one would have answered twice over, so a
// faulty holder delays the block by no more than an honest one's round trips.
func (s *Scheduler) pursueLive(w *want, b *batch) {
	holders := s.DAG.Holders(w.ref).Union(w.named)
	for a := range s.Ignored.All() {
		holders.Remove(a)
	}
	if holders == (block.AuthorSet{}) {
		w.named = holders
		s.agenda.set(w, b.now.Add(s.Timings.Retry))
		return
	}
	to, author := s.quickest(w, holders)
	if due := s.patience(w, to); b.now.Before(due) {
		s.agenda.set(w, due)
		return
	}
	if to == nil {
		s.startOver(w, b)
	} else if s.ask(w, to, liveSlots, b) {
		w.tried.Add(author)
		w.hedges++
		s.agenda.set(w, b.now) // to look for the next holder
	}
}

// quickest returns the best connected holder that we have not asked, or nil. The
// block's author comes late, as it has failed to send it once.
func (s *Scheduler) quickest(w *want, holders block.AuthorSet) (best *peers.Peer, author block.Author) {
	var least time.Duration
	for a := range holders.All() {
		p := s.Peers.Find(s.Committee.ID(a))
		if p == nil || w.tried.Has(a) {
			continue
		}
		answer := p.Answer
		if a == w.ref.Author {
			answer += s.Timings.Retry
		}
		if s.lanes.full(p.ID) {
			answer += s.Timings.Shun
		}
		if best == nil || answer < least {
			best, author, least = p, a, answer
		}
	}
	return best, author
}

// patience returns when to turn to the next holder, or with none left, to start over.
func (s *Scheduler) patience(w *want, next *peers.Peer) time.Time {
	r, transit := w.request, s.Transit.Time()
	switch {
	case next == nil && r != nil:
		return w.quietSince(s.Timings.Shun).Add(s.Timings.Backoff(w.tries+1) + transit)
	case next == nil:
		return w.askedAt.Add(s.Timings.Backoff(w.tries + 1))
	case r == nil:
		return time.Time{}
	}
	wait := max(2*next.Answer, s.Timings.Grace/4) << min(w.hedges-1, 8)
	since := w.askedAt
	if !s.DAG.Wants(w.ref) { // it is only named, and may be one of a long list
		since = w.quietSince(s.Timings.MaxRetry)
	}
	return since.Add(min(wait, s.Timings.MaxRetry) + transit)
}

// startOver follows a turn in which no holder has answered. They may be gone, or
// out of reach, while others have the block. So every second turn asks any peer.
func (s *Scheduler) startOver(w *want, b *batch) {
	s.giveUp(w, b.now)
	w.tries++
	others := s.Peers.Preferred()
	if w.tried != (block.AuthorSet{}) && w.tries%2 == 1 {
		w.tried, w.hedges = block.AuthorSet{}, 0
		s.agenda.set(w, b.now)
		return
	}
	w.askedAt = b.now
	s.agenda.set(w, b.now.Add(s.Timings.Backoff(w.tries)))
	if len(others) > 0 {
		w.hedges = 1
		s.ask(w, s.Peers.Find(others[(w.tries/2+int(w.ref.Author)+int(w.ref.Round))%len(others)]), spareSlots, b)
	}
}

// ask puts a block into a request, or else has it wait until the peer has a free slot.
func (s *Scheduler) ask(w *want, to *peers.Peer, slots int, b *batch) bool {
	r := b.add(to, w.ref, slots)
	if r == nil {
		s.lanes[to.ID].park(w)
		s.agenda.set(w, b.now.Add(s.Timings.Retry))
		return false
	}
	if old := w.request; old != nil {
		old.to.Answer = max(old.to.Answer, b.now.Sub(old.at))
	}
	s.land(w, b.now)
	w.request, w.askedAt = r, b.now
	return true
}

// giveUp counts the request that is under way, if any, against its peer.
func (s *Scheduler) giveUp(w *want, now time.Time) {
	r := w.request
	if r == nil {
		return
	}
	if commit, _ := s.Catchup.Part(w.ref); commit > 0 {
		s.Peers.Shun(r.to, now)
	} else if a, member := s.Committee.Author(r.to.ID); member && w.tried.Has(a) {
		r.to.Answer = max(r.to.Answer, s.Timings.Retry)
	}
	s.land(w, now)
}

// rest has a want start afresh after a pause.
func (s *Scheduler) rest(w *want, now time.Time) {
	w.tried, w.hedges = block.AuthorSet{}, 0
	s.agenda.set(w, now.Add(s.Timings.Retry))
}

// land takes a want out of its request, which frees a slot once it has none left.
func (s *Scheduler) land(w *want, now time.Time) {
	r := w.request
	if r == nil {
		return
	}
	w.request = nil
	r.left--
	if r.left > 0 {
		return
	}
	for _, parked := range s.lanes.free(r.to.ID) {
		if parked.place >= 0 && parked.request == nil {
			s.agenda.set(parked, now)
		}
	}
}

func (s *Scheduler) drop(w *want) {
	heap.Remove(&s.agenda, w.place)
	delete(s.wants, w.ref)
	if w.hint {
		s.hints[w.hinter]--
	}
}
