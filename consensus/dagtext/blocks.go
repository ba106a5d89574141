package dagtext

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// addBlock signs the block of one line.
func (p *parser) addBlock(word string, parents []string) error {
	l, err := p.parseLabel(word)
	if err != nil {
		return err
	}
	name := l.text(p.validators)
	_, known := p.blocks[l]
	switch {
	case known:
		return fmt.Errorf("%s is listed twice: call a twin %s'", name, name)
	case l.round <= p.Floor:
		return fmt.Errorf("%s needs no line: listed blocks start at round %d", name, p.Floor+1)
	case l.round-p.Floor > MaxRounds:
		return fmt.Errorf("%s is past the limit of %d rounds: list fewer", name, MaxRounds)
	case len(p.Blocks) == MaxBlocks:
		return fmt.Errorf("%s is past the limit of %d blocks: list fewer", name, MaxBlocks)
	}
	b, err := p.sign(l, parents)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	p.Blocks, p.listed[l.round] = append(p.Blocks, b), append(p.listed[l.round], l)
	p.blocks[l], p.labels[b.Ref] = b, l
	return nil
}

func (p *parser) sign(l label, words []string) (block.Verified, error) {
	parents, err := p.parents(l, words)
	if err != nil {
		return block.Verified{}, err
	}
	if err := p.checkParents(l, parents); err != nil {
		return block.Verified{}, err
	}
	draft := block.Draft{Round: l.round}
	for _, parent := range parents {
		ref, err := p.resolve(parent)
		if err != nil {
			return block.Verified{}, err
		}
		draft.Parents = append(draft.Parents, ref)
	}
	if l.primes > 0 { // twins with the same parents must still differ
		tx, err := block.NewTx(block.KindData, []byte(l.text(p.validators)))
		if err != nil {
			return block.Verified{}, err
		}
		draft.Txs = []block.Tx{tx}
	}
	return p.signers[l.author].Sign(p.Committee, draft)
}

func (p *parser) parents(child label, words []string) ([]label, error) {
	switch {
	case len(words) == 0:
		return nil, errors.New("it has no parents: list them, or write *")
	case len(words) == 1 && words[0] == "*":
		return p.star(child), nil
	case slices.Contains(words, "*"):
		return nil, errors.New("* stands alone: drop it, or the other parents")
	}
	var parents []label
	for _, word := range words {
		parent, err := p.parseLabel(word)
		if err != nil {
			return nil, err
		}
		parents = append(parents, parent)
	}
	return parents, nil
}

// star returns the author's latest block, then the rest of the round before.
// It does not choose between twins: with both, the block is refused.
func (p *parser) star(child label) []label {
	var parents []label
	for r := child.round - 1; len(parents) == 0; r-- {
		parents = slices.DeleteFunc(p.round(r), func(l label) bool { return l.author != child.author })
	}
	return append(parents, slices.DeleteFunc(p.round(child.round-1), func(l label) bool { return l.author == child.author })...)
}

// round returns a copy of a round's blocks so far. The floor is a full round.
func (p *parser) round(r block.Round) []label {
	if r > p.Floor {
		return slices.Clone(p.listed[r])
	}
	all := make([]label, len(p.validators))
	for a := range all {
		all[a].place = place{r, block.Author(a)}
	}
	return all
}

// checkParents says in the text's own names what signing would refuse.
func (p *parser) checkParents(child label, parents []label) error {
	var seen block.AuthorSet
	var previous block.Tally
	for _, parent := range parents {
		switch {
		case parent.round >= child.round:
			return fmt.Errorf("parent %s is not from a lower round: link rounds below %d", parent.text(p.validators), child.round)
		case seen.Has(parent.author):
			return fmt.Errorf("%s is a second parent by %s: list the parents, one at most for each validator",
				parent.text(p.validators), p.validators[parent.author])
		case parent.round == child.round-1:
			previous.Add(p.Committee, parent.author)
		}
		seen.Add(parent.author)
	}
	if parents[0].author != child.author {
		return fmt.Errorf("its first parent is %s: put a block by %s first", parents[0].text(p.validators), p.validators[child.author])
	}
	if !previous.Quorum(p.Committee) {
		return fmt.Errorf("its parents of round %d hold stake %d, and a quorum is %d: link more of that round",
			child.round-1, previous.Stake(), p.Committee.Quorum())
	}
	return nil
}

// resolve returns a parent's reference. One at or below the floor is never
// looked up, so its name serves for a digest.
func (p *parser) resolve(l label) (block.Ref, error) {
	if b, ok := p.blocks[l]; ok {
		return b.Ref, nil
	}
	ref, name := block.Ref{Round: l.round, Author: l.author}, l.text(p.validators)
	switch {
	case l.round > p.Floor:
		return ref, fmt.Errorf("parent %s is not listed above: list parents before their children", name)
	case l.round > 0:
		ref.Digest = block.Sum(nameDomain, []byte(name))
	case l.primes > 0:
		return ref, fmt.Errorf("parent %s cannot exist, as genesis has no twins: drop the primes", name)
	}
	p.labels[ref] = l
	return ref, nil
}
