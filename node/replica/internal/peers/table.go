// Package peers knows who is connected, what each claims to have, and how each
// has answered. It outlasts an epoch: a node that is many behind would otherwise
// wait for the same stalling peer in each.
package peers

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// Table is the connected peers.
//
// Identities are free. So members come first, and strangers share their
// penalties: a crowd of them that claims and stalls costs what one does.
type Table struct {
	// Link is how fast all their answers come, taken together.
	Link Link

	timings          *timing.Timings
	all              []*Peer // in order of arrival
	byID             map[peer.ID]*Peer
	strangersShunned time.Time
	ranges           int // requests so far
	turn, run        int // who is asked for certified blocks, and for how many so far
}

// Peer is a connected peer. Nothing proves what it says of itself.
type Peer struct {
	ID peer.ID
	// Answer is how long it has lately taken to begin an answer.
	Answer time.Duration
	// Receiving is when part of an answer last came.
	Receiving time.Time
	// It gets our transactions last until SpurnedUntil, and without terms until NoTermsUntil.
	SpurnedUntil, NoTermsUntil time.Time

	member bool
	// has is the highest commit that it has claimed or served. Offers is the
	// same, until it answers a request with nothing new.
	has, offers block.Index
	turn        int // the number of the last request for a range that it got
	partial     int // bytes of the answers that are incomplete
	shunned     time.Time
}

// New returns an empty table.
func New(t *timing.Timings) *Table {
	return &Table{Link: Link{timings: t}, timings: t, byID: map[peer.ID]*Peer{}}
}

// Find returns a connected peer, or nil.
func (t *Table) Find(id peer.ID) *Peer { return t.byID[id] }

// All returns the peers in order of arrival. The caller must not change the slice.
func (t *Table) All() []*Peer { return t.all }

// Add notes that a peer has connected.
func (t *Table) Add(id peer.ID, c *block.Committee) {
	if t.byID[id] == nil {
		_, member := c.Author(id)
		t.byID[id] = &Peer{ID: id, Answer: t.timings.Grace, member: member}
		t.all = append(t.all, t.byID[id])
	}
}

// Remove forgets a peer that has gone.
func (t *Table) Remove(id peer.ID) {
	delete(t.byID, id)
	t.all = slices.DeleteFunc(t.all, func(p *Peer) bool { return p.ID == id })
}

// Reseat takes a new committee.
func (t *Table) Reseat(c *block.Committee) {
	for _, p := range t.all {
		_, p.member = c.Author(p.ID)
	}
}

// HasMember reports whether any member is connected.
func (t *Table) HasMember() bool {
	return slices.ContainsFunc(t.all, func(p *Peer) bool { return p.member })
}

// Preferred returns the peers that we turn to: the members, or if none is in
// reach, anyone.
func (t *Table) Preferred() []peer.ID {
	anyone := !t.HasMember()
	var ids []peer.ID
	for _, p := range t.all {
		if p.member || anyone {
			ids = append(ids, p.ID)
		}
	}
	return ids
}

// Claim notes a peer's word that it has the commits up to an index.
func (t *Table) Claim(id peer.ID, index block.Index) {
	if p := t.byID[id]; p != nil {
		p.has, p.offers = max(p.has, index), max(p.offers, index)
	}
}

// Served notes a peer's answer to a request for commits: the last new one in it,
// or 0. After an answer with nothing new, it must claim again if it has more.
func (t *Table) Served(id peer.ID, last block.Index) {
	if p := t.byID[id]; p != nil {
		p.has, p.partial = max(p.has, last), 0
		if last == 0 {
			p.offers = 0
		}
	}
}

// Receiving notes some bytes of an answer that is not complete yet.
func (t *Table) Receiving(now time.Time, id peer.ID, bytes int) {
	if p := t.byID[id]; p != nil {
		p.Receiving, p.partial = now, p.partial+bytes
		t.Link.add(now, bytes)
	}
}

// Downloaded notes a whole block that has come during a download.
func (t *Table) Downloaded(now time.Time, id peer.ID, size int) {
	counted := 0
	if p := t.byID[id]; p != nil {
		counted = min(p.partial, size)
		p.partial -= counted
	}
	t.Link.add(now, size-counted)
	t.Link.addBlock(size)
}
