package sim

import "time"

// Script is an adversary that does what its steps say, and nothing else. It
// runs no replica: it sees every honest block as it is signed, reads honest
// disks, and shares its blocks with the other scripts of the run.
//
// In every action the zero value of a field is the plainest choice, which is
// what [Shrink] moves towards.
type Script struct {
	Steps []Step
	// Period, if not 0, starts the steps again that often, to the end of the run.
	Period time.Duration
}

// Step is an action and its time.
type Step struct {
	At     time.Duration
	Action Action
}

// Action is one of [Sign], [Give], [Follow], [Rest], [Answer], [Claim] and [Reconnect].
type Action interface{ perform(*puppet) }

// Peers is a set of nodes: bit i stands for node i. The zero value is all of them.
type Peers uint64

const maxPeers = 64

func (p Peers) has(n *node) bool { return p == 0 || p>>n.index&1 == 1 }

// Sign signs a chain of blocks, each on the one before, and keeps it.
type Sign struct {
	// Chain is the name under which later actions find it.
	Chain int
	// More is how many blocks it has besides the first.
	More int
	// Twins is how many further chains of the same rounds are signed beside it.
	Twins int
	// Shift moves its last block from the first round that has no quorum yet.
	// Parents that do not exist are invented.
	Shift int
	Root  Root
	Shape
}

// Root is the author's own block that a chain starts on.
type Root string

// The roots. The zero value is the author's latest block below the chain.
const (
	OnGenesis Root = "genesis"
	OnAny     Root = "any"      // any block of its own below the chain
	OnLinked  Root = "linked"   // the latest that an honest block links
	OnNothing Root = "invented" // a block that does not exist
)

// Shape is what a block holds.
type Shape struct {
	Parents Parents
	// Bytes is how much data it carries.
	Bytes  int
	Signed Signed
	// Repeats is how many more times it holds those signed transactions.
	Repeats int
	Votes   Votes
	Commit  CommitVote
	// Clock is how far its timestamp is from the truth.
	Clock   time.Duration
	Closing Closing
}

// Closing is a choice of epoch-change bit, which rules out transactions and votes.
type Closing string

// The choices. The zero value sets it once an honest parent has.
const (
	AlwaysClosing Closing = "always"
	NeverClosing  Closing = "never"
)

// Parents is a choice of parents.
type Parents string

// The choices. The zero value is a block of every author in the round before.
const (
	HonestParents   Parents = "honest"   // other faulty members only if the quorum needs them
	FewParents      Parents = "few"      // a bare quorum
	OldParents      Parents = "old"      // a bare quorum, and older blocks of the rest
	InventedParents Parents = "invented" // a bare quorum, and invented blocks of the rest
)

// Signed is a choice of signed transactions.
type Signed string

// The choices. The zero value is none.
const (
	Forged      Signed = "forged"
	Unspendable Signed = "unspendable"
	Copied      Signed = "copied" // from the blocks of honest validators
)

// Votes is a choice of fast-path votes.
type Votes string

// The choices. The zero value is none.
const (
	ParentVotes Votes = "parents" // for all that its parents hold
	WildVotes   Votes = "wild"    // for any recent block, in its history or not
)

// CommitVote is a choice of commit vote.
type CommitVote string

// The choices. The zero value is the highest vote of an honest parent.
const (
	NoCommit    CommitVote = "none"
	FalseCommit CommitVote = "false"
)

// Give sends blocks of a chain.
type Give struct {
	Chain int
	// From and Count choose the blocks, counting from the oldest. A Count of 0
	// takes all the rest.
	From, Count int
	Order       Order
	Delivery
}

// Order is the order in which blocks are sent.
type Order string

// The orders. The zero value is the oldest first.
const (
	NewestFirst Order = "newest first"
	Shuffled    Order = "shuffled"
)

// Delivery is how blocks go out.
type Delivery struct {
	To Peers
	// Twin chooses among twins. With Deal, each further peer gets the next one.
	Twin int
	Deal bool
	// Gap is the time before each block.
	Gap time.Duration
	// Gossip uses the round's topic instead of a stream.
	Gossip bool
}

// Follow signs and sends a block in every round from now on, until the next
// Follow or [Rest]. Its zero value is much what an honest validator does.
type Follow struct {
	Twins int
	Shape
	Delivery
}

// Rest ends a [Follow].
type Rest struct{}

// Answer sets how requests for blocks, commits and statuses are met from now on.
type Answer struct {
	To     Peers
	Manner Manner
	Delay  time.Duration
}

// Manner is a way to answer.
type Manner string

// The manners. The zero value is the whole truth.
const (
	Partly  Manner = "partly"
	Wrongly Manner = "wrongly" // with other blocks, or altered commits
	Emptily Manner = "emptily"
	Never   Manner = "never" // the stream stays open
)

// Claim sends a status. Its zero value is the truth.
type Claim struct {
	To Peers
	// Epochs and Commits are added to the true numbers.
	Epochs, Commits int
	Latest          Latest
	// Missed complains of those nodes. Here the zero value is none.
	Missed Peers
	Ask    bool
}

// Latest is a choice of blocks for a status to name.
type Latest string

// The choices. The zero value is each author's latest.
const (
	NoLatest       Latest = "none"
	OwnLatest      Latest = "own" // the newest of each kept chain
	InventedLatest Latest = "invented"
)

// Reconnect closes connections, and allows them again after a while.
type Reconnect struct {
	To    Peers
	After time.Duration
}
