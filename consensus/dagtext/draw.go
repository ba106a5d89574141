package dagtext

import (
	"bytes"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// maxDrawnLinks is the most parent links that a drawing holds.
const maxDrawnLinks = 50_000

const legendWidth, legendHeight = 880, 74

// The picture brings its own background, so it stays readable on a page whose
// theme is not the browser's.
const style = `<style>
svg{--paper:#fff;--ink:#1f2328;--faint:#59636e;--line:#a5aeb8;--tint:#eaeef2;--green:#1a7f37;--red:#cf222e;--amber:#9a6700;--greenish:#dafbe1;--reddish:#ffebe9;--amberish:#fff8c5;--purple:#8250df}
@media (prefers-color-scheme:dark){svg{--paper:#0d1117;--ink:#f0f6fc;--faint:#9198a1;--line:#59636e;--tint:#262c36;--green:#3fb950;--red:#ff7b72;--amber:#d29922;--greenish:#12301c;--reddish:#3c1618;--amberish:#33290f;--purple:#be8fff}}
text{font:13px system-ui,Helvetica,Arial,sans-serif;fill:var(--ink);text-anchor:middle}
.name{font-weight:700}.note{font-size:10px}.axis{fill:var(--faint)}.start{text-anchor:start}
rect{fill:var(--paper);stroke:var(--line);stroke-width:1.5}.paper{stroke:var(--tint)}
path{fill:none;stroke:var(--line)}.weak{stroke:var(--purple);stroke-width:1.6;stroke-dasharray:6 4}
.twins{fill:none;stroke:var(--purple)}
.commit rect{fill:var(--greenish);stroke:var(--green)}.commit.direct rect{fill:var(--green)}
.skip rect{fill:var(--reddish);stroke:var(--red)}.skip.direct rect{fill:var(--red)}
.undecided rect{fill:var(--amberish);stroke:var(--amber)}.direct text{fill:var(--paper)}
g.absent.absent rect{fill:var(--paper);stroke-dasharray:4 3}g.absent text{fill:var(--ink)}
circle{fill:var(--ink);stroke:var(--paper)}g .order.order{fill:var(--paper);font-size:10px;font-weight:700}
</style>
`

// canvas writes SVG. Names hold only letters, digits and primes, so no text
// needs escaping.
type canvas struct {
	bytes.Buffer
	layout
	dag *DAG
}

// Draw returns an SVG picture of the DAG, with its leaders coloured by decision.
func (d *DAG) Draw() ([]byte, error) {
	links := 0
	for _, b := range d.Blocks {
		links += len(b.Parents)
	}
	if links > maxDrawnLinks {
		return nil, fmt.Errorf("the DAG has %d links, and a drawing holds %d: list fewer rounds", links, maxDrawnLinks)
	}
	c := &canvas{layout: newLayout(d), dag: d}
	size := c.size()
	width, height := max(size.x, legendWidth), size.y+legendHeight
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">`, width, height)
	c.printf(`<title>A DAG of %d validators, with its leader slots coloured by decision</title>`, len(d.validators))
	c.WriteString(style)
	c.printf(`<rect class="paper" x="1" y="1" width="%d" height="%d" rx="8"/>`, width-2, height-2)
	c.axes()
	c.links()
	c.blocks(d.Decide())
	c.legend(size.y + 22)
	c.printf(`</svg>`)
	return c.Bytes(), nil
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(class string, at point, text string) {
	c.printf(`<text class="%s" x="%d" y="%d">%s</text>`, class, at.x, at.y, text)
}

func (c *canvas) rect(class string, centre point, width, height int) {
	c.printf(`<rect class="%s" x="%d" y="%d" width="%d" height="%d" rx="6"/>`, class, centre.x-width/2, centre.y-height/2, width, height)
}

func (c *canvas) badge(at point, commit int) {
	c.printf(`<circle cx="%d" cy="%d" r="9"/>`, at.x, at.y)
	c.text("order", point{at.x, at.y + 4}, fmt.Sprint(commit))
}

func (d *DAG) rowTitle(a block.Author) string {
	if stake := d.Committee.Stake(a); stake != 1 {
		return fmt.Sprintf("%s=%d", d.validators[a], stake)
	}
	return d.validators[a]
}

func (c *canvas) axes() {
	for r := c.floor + 1; r <= c.top; r++ {
		c.text("axis", point{c.column(r), 32}, fmt.Sprint("round ", r))
	}
	for a := range block.Author(len(c.dag.validators)) {
		c.text("axis name start", point{margin, c.row(a) + 4}, c.dag.rowTitle(a))
	}
}

// links draws each link from the child's left side to the parent's right. A
// weak link runs along the gap under its parent's row, behind no block.
func (c *canvas) links() {
	for _, b := range c.dag.Blocks {
		for _, parent := range b.Parents {
			if parent.Round <= c.floor {
				continue
			}
			from, to := c.centre(b.Ref), c.centre(parent)
			from.x, to.x = from.x-c.boxWidth/2, to.x+c.boxWidth/2
			if parent.Round == b.Round-1 {
				c.printf(`<path d="M%d %dL%d %d"/>`, from.x, from.y, to.x, to.y)
				continue
			}
			lane, half := c.rows[parent.Author+1], columnGap/2
			c.printf(`<path class="weak" d="M%d %dC%d %[2]d %[3]d %[4]d %d %[4]dH%[6]dC%d %[4]d %[7]d %d %d %[8]d"/>`,
				from.x, from.y, from.x-half, lane, from.x-columnGap, to.x+columnGap, to.x+half, to.y, to.x)
		}
	}
}

func (c *canvas) blocks(o Outcome) {
	slots, commits := map[place]consensus.Decision{}, map[string]int{}
	for i, commit := range o.Commits {
		for _, name := range commit.Blocks {
			commits[name] = i + 1
		}
	}
	for _, s := range o.Slots {
		at := place{s.Round, s.Leader}
		slots[at] = s
		if c.twins[at] == 0 {
			c.box(slotClass(s)+" absent", point{c.column(s.Round), c.row(s.Leader)}, "no block", slotNote(s), 0)
		}
	}
	for _, b := range c.dag.Blocks {
		at, name := place{b.Round, b.Author}, c.dag.Name(b.Ref)
		if c.level[b.Ref] == 1 {
			c.rect("twins", point{c.column(b.Round), c.row(b.Author)}, c.boxWidth+10, c.twins[at]*twinPitch)
		}
		class, note := "block", ""
		if s, leads := slots[at]; leads && (s.Status != consensus.Commit || s.Block == b.Ref) {
			class, note = slotClass(s), slotNote(s)
		}
		c.box(class, c.centre(b.Ref), name, note, commits[name])
	}
}

func slotClass(s consensus.Decision) string {
	if s.Status == consensus.Undecided {
		return s.Status.String()
	}
	return s.Status.String() + " " + s.Rule.String()
}

// slotNote says in words what the colour says.
func slotNote(s consensus.Decision) string {
	return fmt.Sprintf("%d: %s", s.Index, s.Status)
}

func (c *canvas) box(class string, at point, name, note string, commit int) {
	c.printf(`<g class="%s">`, class)
	c.rect("box", at, c.boxWidth, boxHeight)
	if note == "" {
		c.text("name", point{at.x, at.y + 5}, name)
	} else {
		c.text("name", point{at.x, at.y - 2}, name)
		c.text("note", point{at.x, at.y + 12}, note)
	}
	if commit > 0 {
		c.badge(point{at.x + c.boxWidth/2 - 3, at.y - boxHeight/2 + 1}, commit)
	}
	c.printf(`</g>`)
}

func (c *canvas) legend(y int) {
	const pitch = 164
	entry := func(column, row int, text string) point {
		at := point{margin + 12 + column*pitch, y + row*28}
		c.text("axis start", point{at.x + 20, at.y + 4}, text)
		return at
	}
	swatch := func(class string, at point) {
		c.printf(`<g class="%s">`, class)
		c.rect("box", at, 24, 16)
		c.printf(`</g>`)
	}
	swatch("commit direct", entry(0, 0, "direct commit"))
	swatch("commit indirect", entry(1, 0, "indirect commit"))
	swatch("skip direct", entry(2, 0, "direct skip"))
	swatch("skip indirect", entry(3, 0, "indirect skip"))
	swatch("undecided", entry(4, 0, "undecided"))
	c.printf(`<g>`)
	c.badge(entry(0, 1, "in commit 1"), 1)
	c.printf(`</g>`)
	swatch("block", entry(1, 1, "not a leader"))
	c.rect("twins", entry(2, 1, "twins"), 24, 16)
	weak := entry(3, 1, "weak link")
	c.printf(`<path class="weak" d="M%d %dh26"/>`, weak.x-13, weak.y)
	c.text("axis start", point{margin + 4*pitch, weak.y + 4}, "0, 1, …: slot in the round")
}
