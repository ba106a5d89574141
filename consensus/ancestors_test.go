package consensus_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

var onlyD = block.AuthorSet{1 << 3}

// chooser plays A, and signs for B, C and D. B and C link only A and each other.
type chooser struct {
	*testing.T
	*consensus.Proposer
	members   members
	dag       *consensus.DAG
	sequencer *consensus.Sequencer
	rounds    [][]block.Ref // by round and author
	full      []block.Tx
}

func newChooser(t *testing.T) *chooser {
	c := &chooser{T: t, members: newMembers(t, 1, 1, 1, 1), rounds: [][]block.Ref{{{}, {Author: 1}, {Author: 2}, {Author: 3}}}}
	c.dag = consensus.NewDAG(c.members.Committee, 0)
	c.sequencer = consensus.NewSequencer(c.dag, genesis.DefaultProtocol())
	c.Proposer = consensus.NewProposer(c.sequencer, 0, pacing)
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes-5))
	check(t, err)
	c.full = slices.Repeat([]block.Tx{tx}, 8)
	return c
}

func (c *chooser) sign(r block.Round, parents []block.Ref, txs []block.Tx) block.Verified {
	b, err := c.members.signers[parents[0].Author].Sign(c.members.Committee, block.Draft{Round: r, Parents: parents, Txs: txs})
	check(c.T, err)
	return b
}

func (c *chooser) accept(b block.Verified) {
	c.dag.Insist(b)
	c.Heard(b.Ref, start)
}

// play builds a round. It returns D's block, which the DAG does not have yet, and
// the round of the block of D that A has linked, or 0.
func (c *chooser) play(txsOfD []block.Tx) (ofD block.Verified, linked block.Round) {
	r, previous := block.Round(len(c.rounds)), c.rounds[len(c.rounds)-1]
	parents := c.Link(r, start)
	if i := slices.IndexFunc(parents, func(p block.Ref) bool { return p.Author == 3 }); i >= 0 {
		linked = parents[i].Round
	}
	blocks := []block.Verified{
		c.sign(r, parents, nil),
		c.members.sign(1, previous[:3], block.Draft{}),
		c.members.sign(2, previous[:3], block.Draft{}),
		c.sign(r, []block.Ref{previous[3], previous[1], previous[2]}, txsOfD),
	}
	c.Signed(blocks[0].Ref)
	for _, b := range blocks[:3] {
		c.accept(b)
	}
	c.rounds = append(c.rounds, refsOf(blocks))
	return blocks[3], linked
}

// hoard plays rounds, and only then shows A the blocks of D.
func (c *chooser) hoard(rounds int, txs []block.Tx) {
	var chain []block.Verified
	for range rounds {
		b, _ := c.play(txs)
		chain = append(chain, b)
		drain(c.sequencer)
	}
	for _, b := range chain {
		c.accept(b)
	}
}

func TestALongChainIsLinkedInPrefixes(t *testing.T) {
	for name, want := range map[string][2]block.Round{"empty": {16, 32}, "full": {4, 8}} {
		c := newChooser(t)
		if name == "full" {
			c.hoard(10, c.full)
		} else {
			c.hoard(40, nil)
		}
		_, first := c.play(nil)
		_, second := c.play(nil)
		equal(t, "the rounds linked of "+name+" blocks", [2]block.Round{first, second}, want)
	}
}

func TestALateAuthorIsAnnouncedBeforeItIsLinked(t *testing.T) {
	c := newChooser(t)
	c.Regard(consensus.Trust{Late: onlyD})
	announced := map[block.Round]block.Round{}
	var highest block.Round
	for r := block.Round(1); r <= 40; r++ {
		b, linked := c.play(nil)
		for _, ref := range c.Announce() {
			announced[ref.Round] = r
		}
		c.accept(b)
		drain(c.sequencer)
		if at := announced[linked]; linked > 0 && (at == 0 || r < at+8) {
			t.Fatalf("round %d links its block of round %d, announced in round %d", r, linked, at)
		}
		highest = max(highest, linked)
	}
	equal(t, "the last of its rounds that is linked", highest, 31)
}

func TestAStallInCommitsOverrulesAllButShunning(t *testing.T) {
	for trust, want := range map[consensus.Trust]block.Round{{Late: onlyD}: 29, {Shunned: onlyD}: 0} {
		c := newChooser(t)
		c.Regard(trust)
		var linked block.Round
		for range 30 { // and nothing is committed
			var b block.Verified
			b, linked = c.play(nil)
			c.accept(b)
		}
		equal(t, "the round linked", linked, want)
	}
}

func TestAShunnedAuthorIsLinkedOnlyWhenTheQuorumNeedsIt(t *testing.T) {
	s := tell(t, firstRound)
	p, _ := s.proposer("A1")
	p.Regard(consensus.Trust{Shunned: onlyD})
	s.add("A1 B1 D1")
	equal(t, "while an honest quorum may come", p.Plan(start, true), waiting)
	equal(t, "blamed for that wait", p.Delaying(), block.AuthorSet{1 << 2})
	equal(t, "after the timeout", p.Plan(waiting.Wake, true), consensus.Plan{Round: 2, TimedOut: true})
	equal(t, "parents", s.names(p.Link(2, start)), "A1 B1 D1")
	equal(t, "needed", p.Needs(3), true)

	s = tell(t, firstRound)
	p, _ = s.proposer("A1")
	p.Regard(consensus.Trust{Shunned: onlyD})
	s.add("A1 D1 B1 C1")
	equal(t, "parents with an honest quorum", s.names(p.Link(2, start)), "A1 B1 C1")
}

func TestAnAuthorThatNobodyLinksMustHoldBack(t *testing.T) {
	c := newChooser(t)
	ofD := consensus.NewProposer(c.sequencer, 3, pacing)
	var room []bool
	for range 20 {
		b, _ := c.play(c.full)
		c.Regard(consensus.Trust{Shunned: onlyD})
		c.accept(b)
		ofD.Signed(b.Ref)
		room = append(room, ofD.HasRoom())
		if len(room) == 8 {
			equal(t, "flooding after 8 full blocks", c.Flooding(), block.AuthorSet{})
		}
	}
	equal(t, "the blocks that it may fill", slices.Index(room, false)+1, 4)
	equal(t, "flooding after 20", c.Flooding(), onlyD)
}

func TestAnOutlineNamesParentsFirst(t *testing.T) {
	c := newChooser(t)
	c.hoard(6, nil)
	outline := c.dag.Outline(c.rounds[2][:3], 8)
	equal(t, "what follows round 2, without the blocks that nobody links",
		slices.Equal(outline, slices.Concat(c.rounds[3][:3], c.rounds[4][:3], c.rounds[5][:2])), true)
}
