package forward

import (
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

var errNoRoute = errors.New("this node is not connected to a validator")

// Pool is where a receiver puts transactions.
type Pool interface {
	HasRoom(bytes int) bool
	// Submit takes all of txs or none, and keeps the slice.
	Submit(txs []block.Tx) error
}

// Receiver takes what followers forward. It is safe for concurrent use.
type Receiver struct {
	Machine fpc.Machine
	View    func() *replica.View
	Peers   func() []peer.ID
	Pool    Pool
}

// Forwarded pools the transactions, less those that are invalid. After an error
// it has taken none, and the follower may offer them elsewhere.
func (r *Receiver) Forwarded(_ peer.ID, raw [][]byte) error {
	view := r.View()
	isMember := func(id peer.ID) bool {
		_, member := view.Committee.Author(id)
		return member
	}
	if !view.Validator && !slices.ContainsFunc(r.Peers(), isMember) {
		return errNoRoute
	}
	txs, bytes := make([]block.Tx, len(raw)), 0
	for i := range raw {
		var err error
		txs[i], err = block.DecodeTx(raw[i])
		if err != nil {
			return err
		}
		bytes += txs[i].Size()
	}
	if !r.Pool.HasRoom(bytes) { // before the signatures, which are the cost
		return pool.ErrFull
	}
	fpc.Inspect(r.Machine, txs)
	txs = slices.DeleteFunc(txs, func(tx block.Tx) bool { return tx.Intent != nil && tx.Intent.Err != nil })
	if view.DataLost && slices.ContainsFunc(txs, fpc.NeedsVotes) {
		return fpc.ErrNoVoice
	}
	return r.Pool.Submit(txs)
}
