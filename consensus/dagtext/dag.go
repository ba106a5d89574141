package dagtext

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Limits on a text DAG. Those on validators and stake are the committee's.
const (
	// MaxBytes is the size of the longest text.
	MaxBytes = 8 << 20
	// MaxBlocks is the most blocks that a text lists.
	MaxBlocks = 10_000
	// MaxRounds is the most rounds above the floor.
	MaxRounds = 1000
	// maxTwins is the most blocks of one author in one round.
	maxTwins = 16
	// maxWave is the longest wave.
	maxWave = 16
	// maxName is the most letters in a validator's name.
	maxName = 16

	maxRound = 1 << 47
)

// DAG is a valid text DAG. It is also the schedule of its own leaders.
type DAG struct {
	Committee *block.Committee
	// Wave is the wave length.
	Wave block.Round
	// Floor is the highest round whose blocks may be linked and are not
	// listed. It is 0, the genesis round, unless the text starts later.
	Floor block.Round
	// Blocks is in the order of the text, so parents come before children.
	Blocks []block.Verified

	validators []string // by author
	slots      int
	leaders    map[block.Round][]block.Author // where the rotation is overridden
	blocks     map[label]block.Verified
	labels     map[block.Ref]label
}

// Leaders implements [consensus.Schedule]. Unless the text names a round's
// leaders, slot k of round r is led by validator (r+k) mod n.
func (d *DAG) Leaders(r block.Round) []block.Author {
	if named, ok := d.leaders[r]; ok {
		return named
	}
	leaders := make([]block.Author, d.slots)
	for k := range leaders {
		leaders[k] = block.Author((r + block.Round(k)) % block.Round(len(d.validators)))
	}
	return leaders
}

// Block returns the listed block of a name, such as "B2'".
func (d *DAG) Block(name string) (block.Verified, bool) {
	l, err := d.parseLabel(name)
	if err != nil {
		return block.Verified{}, false
	}
	b, ok := d.blocks[l]
	return b, ok
}

// Name returns the name of a block that the text lists or links, or "".
func (d *DAG) Name(ref block.Ref) string {
	l, ok := d.labels[ref]
	if !ok {
		return ""
	}
	return l.text(d.validators)
}
