package governance

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// Operator signs requests with the key of a node, which need not be running.
// Each method returns once its request is final. It is safe for concurrent use.
type Operator struct {
	// Home has the key, and the genesis of the network for which it signs.
	Home *home.Home
	// Nodes are tried in order.
	Nodes []*client.Client
}

// Apply asks for a seat with a stake of at least 1, for the operator's own node.
func (o Operator) Apply(ctx context.Context, stake block.Stake) (Change, error) {
	if stake == 0 {
		return Change{}, errors.New("a seat needs a stake of at least 1")
	}
	v, err := o.read(ctx)
	if err != nil {
		return Change{}, err
	}
	seat := ledger.Seat{Validator: ledger.NewKey(o.Home.Seed).Address(), Stake: stake}
	return o.submit(ctx, v, seat, ledger.Apply{Stake: stake})
}

// Vote votes that a validator have a stake, or with 0 that it be removed. The
// first vote for a change proposes it. Only a member can vote.
func (o Operator) Vote(ctx context.Context, validator peer.ID, stake block.Stake) (Change, error) {
	return o.vote(ctx, validator, func(*view) (block.Stake, error) { return stake, nil })
}

// Approve votes for the one proposal that is open for a validator. It fails if
// there are several: choose one with [Operator.Vote].
func (o Operator) Approve(ctx context.Context, validator peer.ID) (Change, error) {
	return o.vote(ctx, validator, func(v *view) (block.Stake, error) { return v.soleProposal(validator) })
}

func (o Operator) vote(ctx context.Context, validator peer.ID, choose func(*view) (block.Stake, error)) (Change, error) {
	key, err := block.PublicKey(validator)
	if err != nil {
		return Change{}, fmt.Errorf("%.80q is not a node's peer ID: %w", validator, err)
	}
	v, err := o.read(ctx)
	if err != nil {
		return Change{}, err
	}
	stake, err := choose(v)
	if err != nil {
		return Change{}, err
	}
	seat := ledger.Seat{Validator: key, Stake: stake}
	return o.submit(ctx, v, seat, ledger.Approve(seat))
}

// read refuses another network, for which the wallet would sign without a word.
func (o Operator) read(ctx context.Context) (*view, error) {
	if o.Home == nil || o.Home.Genesis == nil {
		return nil, errors.New("the operator has no home with a genesis: set Home to one from home.Load")
	}
	var v view
	if err := ask(ctx, o.Nodes, v.read); err != nil {
		return nil, err
	}
	if own := o.Home.Genesis.ID(); v.network != own {
		return nil, fmt.Errorf("%s is of network %s, and the node of network %s: give --api of a node of the same network", o.Home.Dir, own, v.network)
	}
	return &v, nil
}

// submit sends a request for a change, unless that is decided already.
func (o Operator) submit(ctx context.Context, v *view, seat ledger.Seat, op ledger.Op) (Change, error) {
	if seat.Stake > block.MaxTotalStake {
		return Change{}, fmt.Errorf("the stake is %d, and the limit is %d", seat.Stake, block.MaxTotalStake)
	}
	// A vote that comes after the quorum has what it wanted. The removal of a
	// stranger only looks decided, so it is sent, and the ledger says what is wrong.
	if c := v.describe(seat); c.Decided && (c.Stake > 0 || v.stake(c.ID) > 0) {
		if v.stake(c.ID) == c.Stake {
			c.FromEpoch, c.InForce = v.committee.Epoch, true
		}
		return c, nil
	}
	var cfg wallet.Config
	for _, c := range o.Nodes {
		cfg.Nodes = append(cfg.Nodes, c)
	}
	receipt, err := wallet.Submit(ctx, ledger.NewKey(o.Home.Seed), op, cfg)
	if err != nil {
		return Change{}, err
	}
	err = ask(ctx, o.Nodes, func(ctx context.Context, c *client.Client) error { return v.readAfter(ctx, c, receipt) })
	if err != nil {
		return Change{}, Unread{receipt.Digest, err}
	}
	return v.describe(seat), nil
}

// Unread is the error for a request that is final, and whose effect no node would show.
type Unread struct {
	Digest block.Digest
	Cause  error
}

func (u Unread) Error() string {
	return fmt.Sprintf("the request is final, as transaction %s, but its effect could not be read (%v): see \"mysticeti validator list\"", u.Digest, u.Cause)
}

func (u Unread) Unwrap() error { return u.Cause }

// soleProposal returns the stake of the one change that is open, or else decided, for a validator.
func (v *view) soleProposal(id peer.ID) (block.Stake, error) {
	open := slices.DeleteFunc(slices.Clone(v.register.Proposals), func(p ledger.Proposal) bool { return p.Member().ID != id })
	switch {
	case len(open) == 1:
		return open[0].Stake, nil
	case len(open) > 1:
		return 0, fmt.Errorf("there are %d proposals for %s: see \"mysticeti validator list\", and choose one with --stake", len(open), id)
	case v.nextStake(id) != v.stake(id):
		return v.nextStake(id), nil
	}
	return 0, fmt.Errorf("there is no open proposal for %s: a newcomer must first run \"mysticeti validator apply\"", id)
}
