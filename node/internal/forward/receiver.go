package forward

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// relayTries is how many members a follower tries with one offer.
const relayTries = 3

var errNoRoute = errors.New("this node is not connected to a validator whose blocks are delivered")

// Pool is where a receiver puts transactions.
type Pool interface {
	HasRoom(bytes int) bool
	// Submit takes all of txs or none, and keeps the slice.
	Submit(txs []block.Tx) error
}

// Receiver takes what other nodes forward. It is safe for concurrent use.
type Receiver struct {
	// Running ends once the node starts to stop.
	Running context.Context
	Machine fpc.Machine
	Core    *driver.Core
	Network Network
	Pool    Pool
	// Borrowed is told of the data that the replica has taken past the pool.
	Borrowed func([]block.Tx)
}

// Forwarded takes the transactions, less those that are invalid. After an error
// it has taken no data, and the sender may offer it elsewhere at once.
func (r *Receiver) Forwarded(_ peer.ID, list [][]byte) error {
	view := r.Core.View()
	terms, _, bound := decodeTerms(list)
	if bound {
		list = list[1:]
	}
	switch {
	case bound && len(list) == 0:
		return r.ask(func(core *replica.Replica) error { return core.Hurry(terms) })
	case view.Validator && !view.Delivering:
		return replica.ErrNotTaking
	case !view.Validator && !slices.ContainsFunc(r.Network.Peers(), view.Delivers):
		return errNoRoute
	}
	txs, err := r.check(view, list)
	if err != nil {
		return err
	}
	if !bound {
		return r.Pool.Submit(txs)
	}
	var data, signed []block.Tx
	for _, tx := range txs {
		if tx.Kind() == block.KindData {
			data = append(data, tx)
		} else {
			signed = append(signed, tx)
		}
	}
	if err := r.Pool.Submit(signed); err != nil || len(data) == 0 {
		return err
	}
	err = r.ask(func(core *replica.Replica) error { return core.Borrow(terms, data) })
	if err == nil {
		r.Borrowed(data)
	}
	return err
}

// check decodes a list, and leaves out the signed transactions that are invalid.
func (r *Receiver) check(view *replica.View, list [][]byte) ([]block.Tx, error) {
	txs, signedBytes := make([]block.Tx, len(list)), 0
	for i := range list {
		var err error
		txs[i], err = block.DecodeTx(list[i])
		if err != nil {
			return nil, err
		}
		if txs[i].Kind() == block.KindSigned {
			signedBytes += txs[i].Size()
		}
	}
	if signedBytes > 0 && !r.Pool.HasRoom(signedBytes) { // before the signatures, which are the cost
		return nil, pool.ErrFull
	}
	fpc.Inspect(r.Machine, txs)
	txs = slices.DeleteFunc(txs, func(tx block.Tx) bool { return tx.Intent != nil && tx.Intent.Err != nil })
	if view.DataLost && slices.ContainsFunc(txs, fpc.NeedsVotes) {
		return nil, fpc.ErrNoVoice
	}
	return txs, nil
}

// ask returns the replica's refusal. If the core does not answer in time it may
// still take the data, so that must not pass for a refusal.
func (r *Receiver) ask(take func(*replica.Replica) error) error {
	ctx, cancel := context.WithTimeout(r.Running, time.Second)
	defer cancel()
	refusal, _ := driver.Ask(ctx, r.Core, take)
	return refusal
}

// Relay passes on an offer with terms, if this node is a follower, and reports
// whether it did. It tries another peer only after a refusal, so at most one has the data.
func (r *Receiver) Relay(from peer.ID, list [][]byte) (relayed bool, err error) {
	view := r.Core.View()
	terms, hops, bound := decodeTerms(list)
	if !bound || view.Validator {
		return false, nil
	}
	err = errNoRoute
	if hops == 0 {
		return true, err
	}
	list[0] = encodeTerms(terms, hops-1)
	for _, to := range r.routes(view, from) {
		switch answer, _ := offer(r.Running, r.Network, to, list); answer {
		case replica.Taken:
			return true, nil
		case replica.Late:
			return true, replica.ErrLate
		case replica.NoTerms:
			err = errNoTerms
		case replica.Refused:
		}
	}
	return true, err
}

// routes returns a few members that deliver, or else one follower. An offer then
// takes a single path through followers, and cannot multiply on the way.
func (r *Receiver) routes(view *replica.View, from peer.ID) []peer.ID {
	var members, followers []peer.ID
	peers := r.Network.Peers()
	for _, i := range rand.Perm(len(peers)) {
		switch _, member := view.Committee.Author(peers[i]); {
		case peers[i] == from:
		case view.Delivers(peers[i]):
			members = append(members, peers[i])
		case !member:
			followers = append(followers, peers[i])
		}
	}
	if len(members) > 0 {
		return members[:min(len(members), relayTries)]
	}
	return followers[:min(len(followers), 1)]
}
