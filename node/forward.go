package node

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// A peer gets forwardTimeout to take transactions, and a second more for each
// slowestForward bytes: if we gave up on a slow link, they might be delivered twice.
const (
	forwardTimeout = 10 * time.Second
	slowestForward = 32 << 10
)

var errNoRoute = errors.New("this node is not connected to a validator")

// runForwarder hands a follower's transactions on. The replica has one offer
// out at a time, so the writer never waits for this.
func (n *Node) runForwarder() error {
	for {
		select {
		case f := <-n.forwards:
			err := n.forward(f)
			if err != nil {
				n.log.Debug("a peer did not take our transactions", "peer", f.To, "error", err)
			}
			n.post(func(r *replica.Replica, now time.Time) { r.OnForwarded(now, err == nil) })
		case <-n.ctx.Done():
			return nil
		}
	}
}

func (n *Node) forward(f *replica.Forward) error {
	txs, bytes := make([][]byte, len(f.Txs)), 0
	for i, tx := range f.Txs {
		txs[i], bytes = tx.Bytes, bytes+tx.Size()
	}
	ctx, cancel := context.WithTimeout(n.ctx, forwardTimeout+time.Duration(bytes/slowestForward)*time.Second)
	defer cancel()
	return n.network.Forward(ctx, f.To, txs)
}

// Forwarded takes a follower's transactions. A node that is connected to a
// member forwards only to members, so they cannot go in circles.
func (s services) Forwarded(_ peer.ID, raw [][]byte) error {
	view := s.view.Load()
	if !view.Validator && !slices.ContainsFunc(s.network.Peers(), func(id peer.ID) bool { return isMember(view.Committee, id) }) {
		return errNoRoute
	}
	txs, bytes := make([]block.Tx, len(raw)), 0
	for i := range raw {
		var err error
		if txs[i], err = block.DecodeTx(raw[i]); err != nil {
			return err
		}
		bytes += txs[i].Size()
	}
	if !s.pool.HasRoom(bytes) { // before the signatures, which are the cost
		return ErrPoolFull
	}
	fpc.Inspect(s.opts.Machine, txs)
	txs = slices.DeleteFunc(txs, func(tx block.Tx) bool { return tx.Intent != nil && tx.Intent.Err != nil })
	if view.DataLost && slices.ContainsFunc(txs, fpc.NeedsVotes) {
		return fpc.ErrNoVoice
	}
	return s.enqueue(txs)
}

func isMember(c *block.Committee, id peer.ID) bool {
	_, ok := c.Author(id)
	return ok
}
