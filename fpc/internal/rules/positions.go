package rules

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Tally is what a counter keeps for one span.
type Tally[T any] interface {
	// Clone returns a copy that shares no memory.
	Clone() T
}

// Span is a run of positions that have all had the same votes. Usually one span
// covers a block, so tallying costs nothing for each transaction.
type Span[T any] struct {
	From, To int // ranks, To excluded
	// Settled is set once a checkpoint has taken these positions.
	Settled bool
	Tally   T
}

// Positions is the transactions of one block that need votes. A vote names them
// by their index in the block; a rank counts only them. The zero value has none.
type Positions[T Tally[T]] struct {
	indexes []uint16 // by rank
	spans   []*Span[T]
	settled int
}

// NewPositions finds the positions among a block's inspected transactions.
func NewPositions[T Tally[T]](txs []block.Tx) Positions[T] {
	var indexes []uint16
	for i := range txs {
		if NeedsVotes(txs[i]) {
			indexes = append(indexes, uint16(i))
		}
	}
	return Positions[T]{indexes: indexes, spans: []*Span[T]{{To: len(indexes)}}}
}

// Len returns the number of positions.
func (p *Positions[T]) Len() int { return len(p.indexes) }

// Unsettled returns how many positions no checkpoint has taken.
func (p *Positions[T]) Unsettled() int { return len(p.indexes) - p.settled }

// Index returns where in the block a position is.
func (p *Positions[T]) Index(rank int) uint16 { return p.indexes[rank] }

// Spans returns all spans, in order.
func (p *Positions[T]) Spans() []*Span[T] { return p.spans }

// Cover returns the spans that hold exactly the positions that a vote names.
func (p *Positions[T]) Cover(from, to uint16) []*Span[T] {
	first, _ := slices.BinarySearch(p.indexes, from)
	end, _ := slices.BinarySearch(p.indexes, to)
	return p.between(first, end)
}

// Settle marks the ranks from from to to-1, none of which is settled yet.
func (p *Positions[T]) Settle(from, to int) {
	for _, s := range p.between(from, to) {
		s.Settled = true
	}
	p.settled += to - from
}

func (p *Positions[T]) between(from, to int) []*Span[T] {
	first := p.split(from)
	end := p.split(to)
	return p.spans[first:end]
}

// split makes a span start at a rank, and returns its place.
func (p *Positions[T]) split(rank int) int {
	if rank == len(p.indexes) {
		return len(p.spans)
	}
	at, exact := slices.BinarySearchFunc(p.spans, rank, func(s *Span[T], r int) int { return s.From - r })
	if !exact {
		before := p.spans[at-1]
		after := &Span[T]{From: rank, To: before.To, Settled: before.Settled, Tally: before.Tally.Clone()}
		before.To = rank
		p.spans = slices.Insert(p.spans, at, after)
	}
	return at
}
