package dagtext

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Sizes in a drawing, in pixels.
const (
	margin     = 20
	charWidth  = 8 // an upper estimate
	boxHeight  = 38
	twinPitch  = boxHeight + 10
	rowGap     = 30
	columnGap  = 68
	headHeight = 44
)

type point struct{ x, y int }

// layout gives each round a column and each validator a row, which is tall
// enough for its largest set of twins.
type layout struct {
	floor, top block.Round
	left       int   // where the first column starts
	boxWidth   int   // enough for the longest name
	rows       []int // by author: where its row starts; then where the last ends
	twins      map[place]int
	level      map[block.Ref]int // position among its twins
}

func newLayout(d *DAG) layout {
	l := layout{floor: d.Floor, top: d.Floor, boxWidth: 82, twins: map[place]int{}, level: map[block.Ref]int{}}
	tallest := make([]int, len(d.validators))
	for _, b := range d.Blocks {
		at := place{b.Round, b.Author}
		l.level[b.Ref] = l.twins[at]
		l.twins[at]++
		tallest[b.Author] = max(tallest[b.Author], l.twins[at])
		l.top, l.boxWidth = max(l.top, b.Round), max(l.boxWidth, (len(d.Name(b.Ref))+3)*charWidth)
	}
	l.rows = []int{headHeight}
	for a, twins := range tallest {
		l.left = max(l.left, 2*margin+len(d.rowTitle(block.Author(a)))*charWidth)
		l.rows = append(l.rows, l.rows[a]+max(twins, 1)*twinPitch+rowGap)
	}
	return l
}

func (l layout) column(r block.Round) int {
	return l.left + int(r-l.floor-1)*(l.boxWidth+columnGap) + l.boxWidth/2
}

func (l layout) row(a block.Author) int { return (l.rows[a] + l.rows[a+1]) / 2 }

func (l layout) centre(ref block.Ref) point {
	twins := max(l.twins[place{ref.Round, ref.Author}], 1)
	return point{l.column(ref.Round), l.row(ref.Author) + (2*l.level[ref]-twins+1)*twinPitch/2}
}

func (l layout) size() point {
	return point{l.left + int(l.top-l.floor)*(l.boxWidth+columnGap) - columnGap + margin, l.rows[len(l.rows)-1]}
}
