package block

import (
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// MaxTotalStake keeps every sum and product of stakes far from overflow.
const MaxTotalStake Stake = 1 << 40

// Member is a validator and its voting weight.
type Member struct {
	ID    peer.ID `json:"peer_id"`
	Stake Stake   `json:"stake"`
}

// Committee is the validators of one epoch of one network.
type Committee struct {
	network Digest
	epoch   Epoch
	members []Member
	keys    []*ed25519.ExpandedPublicKey
	authors map[peer.ID]Author
	total   Stake
}

// NewCommittee checks the members and fixes their order.
func NewCommittee(network Digest, epoch Epoch, members []Member) (*Committee, error) {
	if len(members) == 0 || len(members) > MaxValidators {
		return nil, fmt.Errorf("a committee has 1 to %d validators, not %d", MaxValidators, len(members))
	}
	c := &Committee{network: network, epoch: epoch, members: slices.Clone(members), authors: map[peer.ID]Author{}}
	for i, m := range members {
		if _, dup := c.authors[m.ID]; dup {
			return nil, fmt.Errorf("validator %s is listed twice", m.ID)
		}
		if m.Stake == 0 || m.Stake > MaxTotalStake-c.total {
			return nil, fmt.Errorf("validator %s has stake %d: each needs at least 1, and the total is at most %d", m.ID, m.Stake, MaxTotalStake)
		}
		raw, err := PublicKey(m.ID)
		if err != nil {
			return nil, fmt.Errorf("validator %s: %w", m.ID, err)
		}
		key, err := ed25519.NewExpandedPublicKey(raw[:])
		if err != nil {
			return nil, fmt.Errorf("validator %s: %w", m.ID, err)
		}
		c.keys = append(c.keys, key)
		c.authors[m.ID] = Author(i)
		c.total += m.Stake
	}
	return c, nil
}

// CommitteeAfter returns the committee that the last record of an epoch names
// for the next one. It does not check that the record is certified.
func CommitteeAfter(network Digest, last *Record) (*Committee, error) {
	if last.End == nil {
		return nil, fmt.Errorf("commit %d does not end an epoch", last.Index)
	}
	return NewCommittee(network, last.Epoch+1, last.End.Committee)
}

// Network returns the network ID.
func (c *Committee) Network() Digest { return c.network }

// Epoch returns the epoch in which the committee serves.
func (c *Committee) Epoch() Epoch { return c.epoch }

// Size returns the number of members.
func (c *Committee) Size() int { return len(c.members) }

// Members returns a copy of the members, in author order.
func (c *Committee) Members() []Member { return slices.Clone(c.members) }

// ID returns an author's peer ID.
func (c *Committee) ID(a Author) peer.ID { return c.members[a].ID }

// Author finds a peer in the committee.
func (c *Committee) Author(id peer.ID) (Author, bool) {
	a, ok := c.authors[id]
	return a, ok
}

// Stake returns an author's stake.
func (c *Committee) Stake(a Author) Stake { return c.members[a].Stake }

// Total returns the stake of all members.
func (c *Committee) Total() Stake { return c.total }

// Quorum returns the least stake that is more than two thirds of the total.
// Any two quorums share an honest member.
func (c *Committee) Quorum() Stake { return 2*c.total/3 + 1 }

// Faulty returns the most stake that may fail: the rest is still a quorum.
func (c *Committee) Faulty() Stake { return c.total - c.Quorum() }

// PublicKey returns the Ed25519 key that a peer ID carries.
func PublicKey(id peer.ID) ([32]byte, error) {
	key, err := id.ExtractPublicKey()
	if err != nil || key.Type() != crypto.Ed25519 {
		return [32]byte{}, errors.New("not an Ed25519 peer ID (those start with 12D3KooW)")
	}
	raw, err := key.Raw()
	if err != nil {
		return [32]byte{}, err
	}
	// A key must have one ID, or it could hold two seats.
	if canonical, err := PeerID(raw); err != nil || canonical != id {
		return [32]byte{}, errors.New("not the canonical peer ID of its key")
	}
	return [32]byte(raw), nil
}

// PeerID returns the peer ID of an Ed25519 public key.
func PeerID(publicKey []byte) (peer.ID, error) {
	key, err := crypto.UnmarshalEd25519PublicKey(publicKey)
	if err != nil {
		return "", err
	}
	return peer.IDFromPublicKey(key)
}
