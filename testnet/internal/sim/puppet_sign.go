package sim

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// lookBack is how many rounds a puppet searches for an older block.
const lookBack = 24

// seat returns the committee of the latest epoch, and the puppet's place in it.
func (p *puppet) seat() (*block.Committee, block.Author, bool) {
	c := p.checker.committees[p.cabal.front.epoch]
	self, member := c.Author(p.id)
	return c, self, member
}

// root returns the puppet's own parent for a block of a round.
func (p *puppet) root(choice Root, round block.Round) block.Ref {
	_, self, _ := p.seat()
	switch choice {
	case OnGenesis:
		return block.Ref{Author: self}
	case OnNothing:
		return p.invented(self, round-1)
	case OnAny:
		round = 1 + block.Round(p.dice.IntN(int(round)))
	}
	return p.latestBelow(self, round, func(ref block.Ref) bool { return choice != OnLinked || p.cabal.linked[ref] })
}

// latestBelow returns an author's latest block that fits, or its genesis block.
func (p *puppet) latestBelow(a block.Author, round block.Round, fits func(block.Ref) bool) block.Ref {
	for r := round - 1; r > round.Minus(lookBack); r-- {
		for _, b := range slices.Backward(p.cabal.blocks[place{p.cabal.front.epoch, r}]) {
			if b.Author == a && fits(b.Ref) {
				return b.Ref
			}
		}
	}
	return block.Ref{Author: a}
}

func anyBlock(block.Ref) bool { return true }

func (p *puppet) invented(a block.Author, r block.Round) block.Ref {
	ref := block.Ref{Round: r, Author: a}
	if r > 0 {
		ref.Digest = p.dice.digest()
	}
	return ref
}

// sign makes a valid block, and tells the cabal. It fails outside the committee.
func (p *puppet) sign(round block.Round, own block.Ref, s Shape) (block.Verified, bool) {
	c, _, member := p.seat()
	if !member {
		return block.Verified{}, false
	}
	p.serial++
	d := block.Draft{
		Round: round, Timestamp: block.TimestampOf(p.time().Add(s.Clock)) + p.serial,
		Parents: p.parents(c, round, own, s.Parents),
	}
	p.imitate(&d, s)
	if !d.EpochChange {
		d.Txs = p.cabal.junk.fill(p.world, slices.Repeat(p.signed(round, s.Signed), s.Repeats+1), s.Bytes)
		d.Votes = p.votes(&d, s.Votes)
	}
	b, err := p.signer.Sign(c, d)
	if err != nil {
		panic("the simulator drafted an invalid block: " + err.Error())
	}
	at := place{b.Epoch, round}
	p.cabal.blocks[at] = append(p.cabal.blocks[at], b)
	return b, true
}

// parents links real blocks of the round before, and invents what a quorum still needs.
func (p *puppet) parents(c *block.Committee, round block.Round, own block.Ref, choice Parents) []block.Ref {
	parents := []block.Ref{own}
	var before block.Tally
	if own.Round == round-1 {
		before.Add(c, own.Author)
	}
	link := func(ref block.Ref) {
		parents = append(parents, ref)
		before.Add(c, ref.Author)
	}
	blocks := p.cabal.blocks[place{c.Epoch(), round - 1}]
	order := p.dice.Perm(len(blocks))
	for _, i := range order {
		if b := blocks[i]; choice == HonestParents && p.honestAuthor(b) && !before.Has(b.Author) {
			link(b.Ref)
		}
	}
	for _, i := range order {
		if b := blocks[i]; b.Author != own.Author && !before.Has(b.Author) && (choice == "" || !before.Quorum(c)) {
			link(b.Ref)
		}
	}
	for a := range block.Author(c.Size()) {
		switch {
		case a == own.Author || before.Has(a):
		case !before.Quorum(c):
			link(p.invented(a, round-1))
		case choice == OldParents && round > 1:
			parents = append(parents, p.latestBelow(a, 1+block.Round(p.dice.IntN(int(round-1))), anyBlock))
		case choice == InventedParents:
			parents = append(parents, p.invented(a, block.Round(p.dice.IntN(int(round)))))
		}
	}
	if !before.Quorum(c) { // the others alone are too few, as they may be under uneven stakes
		parents[0] = p.invented(own.Author, round-1)
	}
	return parents
}

func (w *world) honestAuthor(b block.Verified) bool { return w.byID[w.authorOf(b.Block())][0].honest() }

// imitate sets the commit vote and the epoch-change bit. They are those of the
// honest parents, unless the shape says otherwise.
func (p *puppet) imitate(d *block.Draft, s Shape) {
	for _, ref := range d.Parents {
		if b, ok := p.cabal.find(p.cabal.front.epoch, ref); ok && p.honestAuthor(b) {
			d.EpochChange = d.EpochChange || b.EpochChange
			if b.Commit.Index >= d.Commit.Index {
				d.Commit = b.Commit
			}
		}
	}
	if s.Closing != "" {
		d.EpochChange = s.Closing == AlwaysClosing
	}
	switch s.Commit {
	case NoCommit:
		d.Commit = block.CommitVote{}
	case FalseCommit:
		d.Commit = block.CommitVote{Index: d.Commit.Index + oneOf[block.Index](p.dice, 0, 1, 1000), Digest: p.dice.digest()}
	}
}

func (p *puppet) signed(round block.Round, choice Signed) (txs []block.Tx) {
	switch choice {
	case Forged:
		return []block.Tx{p.cabal.junk.forged(p.world)}
	case Unspendable:
		return []block.Tx{p.cabal.junk.unspendable(p.world)}
	case Copied:
		for _, b := range p.recent(round) {
			if i := slices.IndexFunc(b.Txs, func(tx block.Tx) bool { return tx.Intent != nil }); i >= 0 && len(txs) < 4 {
				txs = append(txs, b.Txs[i])
			}
		}
	}
	return txs
}

// recent returns the blocks of the few rounds before one.
func (p *puppet) recent(round block.Round) (blocks []block.Verified) {
	for r := round.Minus(8); r < round; r++ {
		blocks = append(blocks, p.cabal.blocks[place{p.cabal.front.epoch, r}]...)
	}
	return blocks
}

func (p *puppet) votes(d *block.Draft, choice Votes) (votes []block.Vote) {
	if choice == "" {
		return nil
	}
	for _, b := range p.recent(d.Round) {
		if len(b.Txs) > 0 && len(votes) < block.MaxVotes && (choice == WildVotes || slices.Contains(d.Parents, b.Ref)) {
			votes = append(votes, block.Vote{Target: b.Ref, To: uint16(len(b.Txs))})
		}
	}
	slices.SortFunc(votes, func(a, b block.Vote) int { return a.Target.Compare(b.Target) })
	return slices.Compact(votes)
}
