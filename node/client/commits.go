package client

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// Commit is one step of the sequence that all nodes agree on.
type Commit struct {
	Index     block.Index     `json:"index"`
	Epoch     block.Epoch     `json:"epoch"`
	Digest    block.Digest    `json:"digest"`
	Timestamp block.Timestamp `json:"timestamp_ms"`
	// Transactions are the opaque data that the commit delivered, in order.
	Transactions []Transaction `json:"transactions"`
	// Results is the checkpoint: the signed transactions that it executed, in order.
	Results []*block.Result `json:"results"`
	// NextCommittee and StateDigest are set on an epoch's last commit alone.
	NextCommittee []block.Member `json:"next_committee,omitempty"`
	StateDigest   block.Digest   `json:"state_digest,omitzero"`
}

// Transaction is a piece of committed data.
type Transaction struct {
	Digest block.Digest `json:"digest"`
	Data   []byte       `json:"data"`
}

// Commits returns up to limit commits, starting at index from; the first has
// index 1. A limit of 0 leaves it to the node. The page may be shorter than
// asked, and is empty past the tip.
func (c *Client) Commits(ctx context.Context, from block.Index, limit int) ([]Commit, error) {
	path := fmt.Sprintf("/v1/commits?from=%d", from)
	if limit != 0 {
		path += fmt.Sprintf("&limit=%d", limit)
	}
	page, err := get[apiwire.Page[Commit]](ctx, c, path)
	return page.Commits, err
}
