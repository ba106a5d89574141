package light

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Inclusion is a transaction in a commit, both verified.
type Inclusion struct {
	Record *block.Record
	// Proof holds the Data of a data transaction, or the Result of a signed one.
	Proof message.Proof
}

// Prove verifies that a transaction is in the commit of an index, with its
// result if it is signed. For a signed one the index may be 0: the peer looks it
// up. Prove asks each peer once, and a failure does not prove absence. It leaves
// the client's place in the sequence as it is.
//
// A commit from before the client's epoch is verified from genesis. It rests on
// the keys of the committees up to then, however recent the [State].
func (c *Client) Prove(ctx context.Context, tx block.Digest, index block.Index) (found Inclusion, err error) {
	err = c.askEach(ctx, fmt.Sprintf("no peer proved transaction %s", tx), func(s *source) (err error) {
		found, err = c.prove(ctx, s, tx, index)
		return err
	})
	return found, err
}

func (c *Client) prove(ctx context.Context, s *source, tx block.Digest, index block.Index) (Inclusion, error) {
	asking, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	proof, err := c.wire.Proof(asking, s.ID, index, tx)
	if err != nil {
		return Inclusion{}, err
	}
	if proof.Index == 0 || index != 0 && proof.Index != index {
		return Inclusion{}, fmt.Errorf("%w: it is for commit %d", message.ErrUnproven, proof.Index)
	}
	at := cursor{committee: c.founders, next: proof.Index}
	if proof.Index > c.at.opening {
		at.committee, at.opening = c.at.committee, c.at.opening
	}
	if err := c.seek(ctx, &at); err != nil {
		return Inclusion{}, err
	}
	r, err := c.fetch(ctx, s, &at)
	if err != nil {
		return Inclusion{}, err
	}
	if len(r.Records) == 0 {
		return Inclusion{}, fmt.Errorf("commit %d has no certificate yet (try again): %w", proof.Index, ErrUnavailable)
	}
	record := at.find(r)
	if _, err := proof.Verify(record, tx); err != nil {
		return Inclusion{}, err
	}
	return Inclusion{record, proof}, nil
}
