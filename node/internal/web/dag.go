package web

import (
	"encoding/hex"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	// maxRounds are shown, or as many as the recorder keeps of a large committee.
	maxRounds = 48
	// maxTwins bounds the blocks shown for one author and round.
	maxTwins = 3
	// maxOlder bounds a block's edges that skip rounds.
	maxOlder = 4
)

// layer is a round that is being drawn.
type layer struct {
	vertices []vertex
	places   [][]int // by author
}

func (l *layer) add(v vertex) {
	if _, known := l.find(v.Ref); !known && len(l.places[v.Author]) < maxTwins {
		l.places[v.Author] = append(l.places[v.Author], len(l.vertices))
		l.vertices = append(l.vertices, v)
	}
}

func (l *layer) find(ref block.Ref) (place int, ok bool) {
	for _, place := range l.places[ref.Author] {
		if l.vertices[place].Digest == ref.Digest {
			return place, true
		}
	}
	return 0, false
}

// draw lays out the top rounds of the surveyed epoch. It reorders vertices.
func draw(vertices []vertex, survey replica.Survey) []Round {
	vertices = slices.DeleteFunc(vertices, func(v vertex) bool { return v.epoch != survey.Committee.Epoch() })
	if len(vertices) == 0 {
		return []Round{}
	}
	slices.SortFunc(vertices, func(a, b vertex) int { return a.Compare(b.Ref) })
	size, top := survey.Committee.Size(), vertices[len(vertices)-1].Round
	// The ring may have lost part of its oldest round.
	low := max(vertices[0].Round, (top + 1).Minus(block.Round(min(maxRounds, keptBlocks/size-1))))

	layers := make([]layer, top-low+1)
	for i := range layers {
		layers[i].places = make([][]int, size)
	}
	for _, v := range vertices {
		if v.Round >= low {
			layers[v.Round-low].add(v)
		}
	}
	rounds := make([]Round, len(layers))
	for i, l := range layers {
		rounds[i] = Round{Round: low + block.Round(i), Blocks: []Block{}, Slots: []Slot{}}
		for _, v := range l.vertices {
			rounds[i].Blocks = append(rounds[i].Blocks, drawBlock(v, layers[:i]))
		}
	}
	for _, d := range survey.Slots {
		if low <= d.Round && d.Round <= top {
			rounds[d.Round-low].Slots = append(rounds[d.Round-low].Slots, drawSlot(d))
		}
	}
	return rounds
}

// drawBlock links a block to its parents in the layers below it.
func drawBlock(v vertex, below []layer) Block {
	b := Block{Author: v.Author, Digest: short(v.Digest), Txs: v.txs}
	if len(below) == 0 {
		return b
	}
	digits := make([]byte, (len(below[len(below)-1].vertices)+3)/4)
	for _, p := range v.parents {
		back := int(v.Round - p.Round)
		if back > len(below) {
			continue
		}
		switch place, ok := below[len(below)-back].find(p); {
		case ok && back == 1:
			digits[place/4] |= 1 << (place % 4)
		case ok && len(b.Older) < maxOlder:
			b.Older = append(b.Older, [2]int{back, place})
		}
	}
	for i, d := range digits {
		digits[i] = "0123456789abcdef"[d]
	}
	b.Parents = string(digits)
	return b
}

func drawSlot(d consensus.Reviewed) Slot {
	s := Slot{Leader: d.Leader, Status: d.Status.String()}
	switch {
	case d.Adopted:
		s.Rule = "certificate"
	case d.Status != consensus.Undecided:
		s.Rule = d.Rule.String()
	}
	if d.Status == consensus.Commit {
		s.Digest = short(d.Block.Digest)
	}
	return s
}

func short(d block.Digest) string { return hex.EncodeToString(d[:4]) }
