package dagtext

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Format writes a committee's blocks, given in any order, as a text DAG.
// Validators are named A, B, … in author order, and the floor is the round
// below the lowest block. Twins are named in the order given.
//
// The text keeps links and leaders, and drops contents and digests. It parses
// if every parent above the floor is among the blocks, within the limits.
func Format(c *block.Committee, wave block.Round, s consensus.Schedule, blocks []*block.Block) string {
	var text strings.Builder
	f := formatter{labels: map[block.Ref]label{}, twins: map[place]int{}}
	text.WriteString("validators")
	for a := range c.Size() {
		f.validators = append(f.validators, validatorName(a))
		text.WriteString(" " + f.validators[a])
		if stake := c.Stake(block.Author(a)); stake != 1 {
			fmt.Fprintf(&text, "=%d", stake)
		}
	}
	fmt.Fprintf(&text, "\nwave %d\n", wave)

	blocks = slices.Clone(blocks)
	slices.SortStableFunc(blocks, func(a, b *block.Block) int {
		return block.Ref{Round: a.Round, Author: a.Author}.Compare(block.Ref{Round: b.Round, Author: b.Author})
	})
	if len(blocks) > 0 && blocks[0].Round > 1 {
		fmt.Fprintf(&text, "floor %d\n", blocks[0].Round-1)
	}
	for i, b := range blocks {
		if _, repeated := f.labels[b.Ref]; repeated {
			continue
		}
		if i == 0 || blocks[i-1].Round != b.Round {
			fmt.Fprintf(&text, "\nleaders %d:", b.Round)
			for _, leader := range s.Leaders(b.Round) {
				text.WriteString(" " + f.validators[leader])
			}
			text.WriteString("\n")
		}
		text.WriteString(f.name(b.Ref) + ":")
		for _, parent := range b.Parents {
			text.WriteString(" " + f.name(parent))
		}
		text.WriteString("\n")
	}
	return text.String()
}

type formatter struct {
	validators []string
	labels     map[block.Ref]label
	twins      map[place]int // how many blocks are named so far
}

func (f formatter) name(ref block.Ref) string {
	l, ok := f.labels[ref]
	if !ok {
		l.place = place{ref.Round, ref.Author}
		l.primes = f.twins[l.place]
		f.labels[ref] = l
		f.twins[l.place]++
	}
	return l.text(f.validators)
}

// validatorName counts A to Z, then AA, AB and so on.
func validatorName(a int) string {
	if a < 26 {
		return letters[a : a+1]
	}
	return validatorName(a/26-1) + validatorName(a%26)
}
