package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Slot is one leader's turn. Slots are ordered by round, then index; the
// leader of index 0 is the round's primary.
type Slot struct {
	Round block.Round
	Index int
}

// Status is what has been decided for a slot.
type Status uint8

// A slot starts undecided, and changes at most once.
const (
	Undecided Status = iota
	Commit
	Skip
)

func (s Status) String() string { return [...]string{"undecided", "commit", "skip"}[s] }

// Rule is the way in which a slot was decided.
type Rule uint8

// The direct rule counts certificates and blames. The indirect one asks the anchor.
const (
	Direct Rule = iota
	Indirect
)

func (r Rule) String() string { return [...]string{"direct", "indirect"}[r] }

// Decision is the state of a slot.
type Decision struct {
	Slot
	Leader block.Author
	Status Status
	// Rule is meaningful once the slot is decided.
	Rule Rule
	// Block is the leader's block, if the slot is committed.
	Block block.Ref
	// Anchor is the slot that decided this one, or for which it waits. It is
	// zero if the direct rule sufficed, or no later slot can serve yet.
	Anchor Slot
}

// Schedule names each round's leaders.
type Schedule interface {
	// Leaders returns at least one author, none twice, in slot order.
	Leaders(r block.Round) []block.Author
}
