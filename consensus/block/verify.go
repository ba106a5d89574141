package block

import "fmt"

// valid names the field of Verified, which no other package can set.
type valid = Block

// Verified is a block that is valid for its epoch's committee. Only
// [Committee.Verify] and [Signer.Sign] make one.
type Verified struct{ *valid }

// Block returns the block, or nil for the zero value.
func (v Verified) Block() *Block { return v.valid }

// Verify checks a block's signature, parents, votes and limits.
func (c *Committee) Verify(b *Block) (Verified, error) {
	if err := c.VerifyHeader(b.Header); err != nil {
		return Verified{}, err
	}
	if err := c.checkBody(b); err != nil {
		return Verified{}, err
	}
	return Verified{b}, nil
}

func (c *Committee) checkBody(b *Block) error {
	size := 0
	for _, tx := range b.Txs {
		size += tx.Size()
	}
	if size > MaxPayloadBytes || len(b.Txs) > MaxTxs || len(b.Votes) > MaxVotes {
		return fmt.Errorf("%w: %d votes and %d transactions of %d bytes", ErrOversized, len(b.Votes), len(b.Txs), size)
	}
	if b.EpochChange && len(b.Txs)+len(b.Votes) > 0 {
		return fmt.Errorf("%w: transactions or votes beside the epoch-change bit", ErrMalformed)
	}
	for i, v := range b.Votes {
		if i > 0 && !b.Votes[i-1].before(v) {
			return fmt.Errorf("%w: votes overlap or are out of order", ErrMalformed)
		}
		if v.Target.Round == 0 || v.Target.Round >= b.Round || int(v.Target.Author) >= c.Size() || v.From >= v.To || v.To > MaxTxs {
			return fmt.Errorf("%w: vote for positions %d to %d of %s", ErrMalformed, v.From, v.To, v.Target)
		}
	}
	return c.checkParents(b)
}

func (c *Committee) checkParents(b *Block) error {
	if len(b.Parents) == 0 || b.Parents[0].Author != b.Author {
		return fmt.Errorf("%w: the first parent must be the author's own", ErrMalformed)
	}
	var seen AuthorSet
	var previous Tally
	for _, p := range b.Parents {
		switch {
		case int(p.Author) >= c.Size() || p.Round == 0 && p.Digest != Digest{}:
			return fmt.Errorf("%w: parent %s cannot exist", ErrMalformed, p)
		case seen.Has(p.Author):
			return fmt.Errorf("%w: two parents have one author", ErrMalformed)
		case p.Round >= b.Round:
			return fmt.Errorf("%w: a parent is not from a lower round", ErrMalformed)
		case p.Round == b.Round-1:
			previous.Add(c, p.Author)
		}
		seen.Add(p.Author)
	}
	if !previous.Quorum(c) {
		return fmt.Errorf("%w: parents of round %d hold stake %d, and a quorum is %d", ErrMalformed, b.Round-1, previous.Stake(), c.Quorum())
	}
	return nil
}
