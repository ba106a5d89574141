package client

import (
	"context"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Committee is the validators of an epoch.
type Committee struct {
	Epoch   block.Epoch    `json:"epoch"`
	Members []block.Member `json:"members"`
	// Quorum is the least stake that is more than two thirds of the total.
	Quorum block.Stake `json:"quorum"`
	// Closing is set once the epoch change has started.
	Closing bool `json:"closing"`
}

// Committee returns the committee of the node's current epoch.
func (c *Client) Committee(ctx context.Context) (Committee, error) {
	return get[Committee](ctx, c, "/v1/committee")
}
