package client

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Proof returns the node's proof that a commit holds a transaction, or
// [ErrNotFound] or [ErrPruned]. For a signed transaction the index may be 0.
// The proof is not checked: call its Verify with a record that you trust.
func (c *Client) Proof(ctx context.Context, digest block.Digest, commit block.Index) (message.Proof, error) {
	path := "/v1/transactions/" + digest.String() + "/proof"
	if commit != 0 {
		path += fmt.Sprintf("?commit=%d", commit)
	}
	return get[message.Proof](ctx, c, path)
}
