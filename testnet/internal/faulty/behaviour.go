package faulty

import (
	"fmt"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Behaviour is the name of a way to misbehave.
type Behaviour string

// The behaviours that other packages treat apart.
const (
	// Honest never misbehaves. It shows what the member's mere presence costs.
	Honest Behaviour = "honest"
	// LargestBlocks does only what an honest validator with a full pool does.
	LargestBlocks Behaviour = "largest-blocks"
)

// conduct is how a behaviour departs from the protocol. The zero value does not.
type conduct struct {
	name Behaviour
	// payloads builds the transactions that the member's blocks carry by turns.
	payloads func(network block.Digest) [][]block.Tx
	// audience picks the validators that are sent the block of a round.
	audience func(all []*validator, r block.Round) []*validator
	answers  answering
	// votes replaces the fast-path votes of a block with those parents.
	votes func(parents []block.Ref) []block.Vote
	// lateEvery holds back the block in one of so many rounds that the member leads.
	lateEvery int
	// abstains votes for no commit, and for no leader that a quorum can do without.
	abstains bool
	twins    bool
	floods   bool
}

// answering is what becomes of a validator's requests.
type answering int

const (
	answerTruly answering = iota
	// answerNothing ends each answer at once, and ignores statuses.
	answerNothing
	// answerNever claims to be ahead, and leaves each request open.
	answerNever
)

var conducts = []conduct{
	{name: Honest},
	{name: "twin-chains", twins: true, answers: answerNothing},
	{name: "one-peer", audience: firstPeer, answers: answerNothing},
	{name: "one-peer-full", audience: firstPeer, answers: answerNothing, payloads: fullPayloads},
	{name: "one-peer-by-turns", audience: peerByTurns, answers: answerNothing},
	{name: "slow-leader", lateEvery: 1},
	{name: "slow-leader-by-turns", lateEvery: 4},
	{name: LargestBlocks, payloads: fullPayloads},
	{name: "forged", payloads: forgedPayloads, answers: answerNothing},
	{name: "unspendable", payloads: unspendablePayloads},
	{name: "fragmented-votes", votes: fragmentedVotes},
	{name: "withheld-answers", audience: allButFirstPeer, answers: answerNever},
	{name: "withheld-votes", votes: noVotes, abstains: true},
	{name: "flood", floods: true},
}

// Behaviours lists all that a member can have.
func Behaviours() []Behaviour {
	var names []Behaviour
	for _, c := range conducts {
		names = append(names, c.name)
	}
	return names
}

func (b Behaviour) conduct() (conduct, error) {
	var names []string
	for _, c := range conducts {
		if c.name == b {
			return c, nil
		}
		names = append(names, string(c.name))
	}
	return conduct{}, fmt.Errorf("unknown behaviour %q: use one of %s", b, strings.Join(names, ", "))
}

func (c conduct) needsSchedule() bool { return c.lateEvery > 0 || c.abstains }

func firstPeer(all []*validator, _ block.Round) []*validator { return all[:1] }

func allButFirstPeer(all []*validator, _ block.Round) []*validator { return all[1:] }

func peerByTurns(all []*validator, r block.Round) []*validator {
	return all[int(r)%len(all):][:1]
}
