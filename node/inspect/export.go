package inspect

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

// errCovered ends a replay that has passed the range.
var errCovered = errors.New("the range is covered")

// Range is rounds of one epoch, both ends included.
type Range struct {
	// Epoch is nil for the current one.
	Epoch    *block.Epoch
	From, To block.Round
}

// Export returns the stored blocks of a range as a text DAG, with the leaders
// that the node had. A comment at the top says whether [dagtext.DAG.Decide]
// commits the same slots as the node did.
func Export(ctx context.Context, h *home.Home, rounds Range) (string, error) {
	if rounds.From == 0 || rounds.To < rounds.From || rounds.To-rounds.From >= dagtext.MaxRounds {
		return "", fmt.Errorf("cannot export rounds %d to %d: give 1 to %d rounds, counted from 1", rounds.From, rounds.To, dagtext.MaxRounds)
	}
	disk, err := store.OpenReadOnly(vfs.Default, h.DataDir(), h.Genesis.ID())
	if err != nil {
		return "", err
	}
	defer disk.Close()
	e, err := findEpoch(disk, h.Genesis, rounds.Epoch)
	if err != nil {
		return "", err
	}
	x := excerpt{replay: newReplay(disk, h.Genesis.Protocol, e), rounds: rounds, leaders: schedule{}, committed: map[seat]bool{}}
	if err := x.collect(ctx); err != nil {
		return "", fmt.Errorf("epoch %d: %w", e.committee.Epoch(), err)
	}
	text := dagtext.Format(e.committee, h.Genesis.Protocol.Wave, x.leaders, x.blocks)
	dag, err := dagtext.Parse(text)
	if err != nil {
		return "", fmt.Errorf("these rounds do not fit a text DAG: %w", err)
	}
	return x.heading(dag.Decide()) + text, nil
}

func findEpoch(disk *store.Store, g *genesis.Genesis, number *block.Epoch) (found epoch, err error) {
	for found, err = range epochs(disk, g) {
		if err != nil || number != nil && *number == found.committee.Epoch() {
			break
		}
	}
	switch {
	case err != nil:
		return found, err
	case number != nil && *number != found.committee.Epoch():
		return found, fmt.Errorf("the node has not reached epoch %d: its last is %d", *number, found.committee.Epoch())
	case found.pruned(disk):
		return found, fmt.Errorf("epoch %d is pruned: inspect a node in archive mode", found.committee.Epoch())
	}
	return found, nil
}

type schedule map[block.Round][]block.Author

func (s schedule) Leaders(r block.Round) []block.Author { return s[r] }

// seat is a slot, by its leader.
type seat struct {
	round  block.Round
	leader block.Author
}

// excerpt is the part of a replay that lies in a range.
type excerpt struct {
	*replay
	rounds    Range
	blocks    []*block.Block // without their contents
	leaders   schedule
	committed map[seat]bool
	first     block.Index // of those commits
}

func (x *excerpt) collect(ctx context.Context) error {
	var top block.Round
	x.onDamage = func(err error) error { return fmt.Errorf("the data is damaged: %w", err) }
	x.onBlock = func(b block.Verified) error {
		top = b.Round
		if b.Round < x.rounds.From || b.Round > x.rounds.To {
			return nil
		}
		if len(x.blocks) == dagtext.MaxBlocks {
			return fmt.Errorf("a text DAG has at most %d blocks: end the range at round %d", dagtext.MaxBlocks, b.Round-1)
		}
		x.blocks = append(x.blocks, &block.Block{Header: b.Header, Parents: b.Parents})
		return nil
	}
	x.onCommit = func(c block.Commit) error {
		x.noteLeaders(c.Leader.Round)
		if c.Leader.Round > x.rounds.To {
			return errCovered
		}
		if c.Leader.Round >= x.rounds.From {
			x.committed[seat{c.Leader.Round, c.Leader.Author}] = true
			if x.first == 0 {
				x.first = c.Index
			}
		}
		return nil
	}
	if err := x.run(ctx); err == nil {
		// The slots after the last commit may still bring the next schedule in.
		for _, decided := x.sequencer.Next(); decided; _, decided = x.sequencer.Next() {
			x.noteLeaders(x.sequencer.Cursor().Round - 1)
		}
		x.noteLeaders(x.rounds.To)
	} else if !errors.Is(err, errCovered) {
		return err
	}
	if len(x.blocks) == 0 {
		return fmt.Errorf("its blocks end at round %d: give an earlier range or another epoch", top)
	}
	return dropWaived(x.blocks)
}

// noteLeaders gives the present schedule to the rounds up to one that have none.
func (x *excerpt) noteLeaders(upTo block.Round) {
	for r := min(upTo, x.rounds.To); r >= x.rounds.From && x.leaders[r] == nil; r-- {
		x.leaders[r] = x.sequencer.Schedule().Leaders(r)
	}
}

// dropWaived removes the links to blocks that the node never had, as they lay
// below its collection floor. That is usual for an author who was away. A text
// needs a first parent, so that link goes to the round below the range.
func dropWaived(blocks []*block.Block) error {
	listed, floor := map[block.Ref]bool{}, blocks[0].Round-1
	for _, b := range blocks {
		var kept []block.Ref
		for i, p := range b.Parents {
			switch {
			case p.Round <= floor || listed[p]:
				kept = append(kept, p)
			case p.Round == b.Round-1:
				return fmt.Errorf("block %s rests on block %s, which this node never had: start the range at round %d, or end it before", b.Ref, p, b.Round)
			case i == 0:
				kept = append(kept, block.Ref{Round: floor, Author: b.Author})
			}
		}
		b.Parents, listed[b.Ref] = kept, true
	}
	return nil
}

// heading compares the text's decisions with the node's. They can differ at the
// end of a leader schedule: its last slots take their anchors from the old
// schedule, and a text has one list of leaders for each round.
func (x *excerpt) heading(outcome dagtext.Outcome) string {
	var text strings.Builder
	fmt.Fprintf(&text, "# Network %s, epoch %d, rounds %d to %d.\n", x.committee.Network(), x.committee.Epoch(), x.blocks[0].Round, x.blocks[len(x.blocks)-1].Round)
	if x.first > 0 {
		fmt.Fprintf(&text, "# Their leaders made the node's commits %d to %d.\n", x.first, x.first+block.Index(len(x.committed))-1)
	}
	if x.tip.End != nil && x.leader <= x.rounds.To {
		fmt.Fprintf(&text, "# The epoch ended with a leader of round %d, and later slots made no commit.\n", x.leader)
	}
	same := true
	for _, d := range outcome.Slots {
		committed := x.committed[seat{d.Round, d.Leader}]
		if d.Status != consensus.Undecided && (committed || d.Round < x.leader) && committed != (d.Status == consensus.Commit) {
			fmt.Fprintf(&text, "# Slot %d.%d is a %s here, and was not on the node.\n", d.Round, d.Index, d.Status)
			same = false
		}
	}
	if same {
		text.WriteString("# No slot is decided otherwise here than on the node.\n")
	}
	return text.String()
}
