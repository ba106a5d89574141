package client

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// Faults is what a test has done to a node's links.
type Faults struct {
	// Blocked peers are disconnected, and refused both ways.
	Blocked []peer.ID `json:"blocked,omitempty"`
	Delays  []Delay   `json:"delays,omitempty"`
}

// Delay holds back all that a node sends to one peer.
type Delay struct {
	Peer   peer.ID `json:"peer_id"`
	Micros int64   `json:"micros"`
}

// Faults returns the node's faults. Like [Client.SetFaults], it needs debug.faults.
func (c *Client) Faults(ctx context.Context) (Faults, error) {
	return get[Faults](ctx, c, apiwire.FaultsPath)
}

// SetFaults replaces the node's faults. They outlast a restart.
func (c *Client) SetFaults(ctx context.Context, f Faults) error {
	body, err := json.Marshal(f)
	if err == nil {
		_, err = call[Faults](ctx, c, http.MethodPut, apiwire.FaultsPath, body)
	}
	return err
}
