package client

import (
	"context"
	"encoding/json"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The values of [Status.Role].
const (
	RoleValidator = "validator"
	RoleFollower  = "follower"
)

// The ways in which a node catches up.
const (
	SyncingSnapshot = "snapshot"
	SyncingCommits  = "commits"
)

// Status is what a node says about itself.
type Status struct {
	Network block.Digest `json:"network"`
	PeerID  peer.ID      `json:"peer_id"`
	// Addresses are dialable multiaddrs that end in /p2p/ and the peer ID.
	Addresses   []string    `json:"addresses"`
	Role        string      `json:"role"`
	Epoch       block.Epoch `json:"epoch"`
	Round       block.Round `json:"round"`
	CommitIndex block.Index `json:"commit_index"`
	// CertifiedIndex is the latest commit that a quorum is known to have made.
	CertifiedIndex block.Index `json:"certified_index"`
	// TargetIndex is the best known tip. It may rest on peers' claims, so it is for display.
	TargetIndex block.Index `json:"target_index"`
	// EarliestIndex is the first commit that the node still has.
	EarliestIndex block.Index `json:"earliest_index"`
	// Syncing is [SyncingSnapshot], [SyncingCommits], or "" at the tip.
	Syncing string `json:"syncing"`
	Peers   int    `json:"peers"`
	// Equivocators have signed two blocks for one round.
	Equivocators []peer.ID `json:"equivocators"`
	Ready        bool      `json:"ready"`
	Version      string    `json:"version"`
	// ClockOffsetMillis is how far the node's clock is ahead of the validators' median,
	// and CommitTimeLeadMillis how far commit time is. Both are 0 until it has compared them.
	ClockOffsetMillis    int64 `json:"clock_offset_ms"`
	CommitTimeLeadMillis int64 `json:"commit_time_lead_ms"`
	// ClockWarning is set while either is too large. It names the cause and the remedy.
	ClockWarning string `json:"clock_warning,omitempty"`
}

// MarshalJSON writes empty lists as [], never as null.
func (s Status) MarshalJSON() ([]byte, error) {
	type fields Status
	s.Addresses, s.Equivocators = orEmpty(s.Addresses), orEmpty(s.Equivocators)
	return json.Marshal(fields(s))
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

// Status asks the node about itself.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return get[Status](ctx, c, "/v1/status")
}

// Ready returns nil if the node is caught up and committing, or else why not.
func (c *Client) Ready(ctx context.Context) error {
	_, err := get[readiness](ctx, c, "/readyz")
	return err
}

type readiness struct {
	Status string `json:"status"`
}
