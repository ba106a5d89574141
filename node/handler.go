package node

import (
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// handler takes what peers send. It runs on the network's goroutines, and does
// all hashing and verifying there, so that the core does none.
type handler struct{ *Node }

var _ p2p.FetchWatcher = handler{}

func (h handler) Block(from peer.ID, raw []byte, via p2p.Path) error {
	view, fetched := h.view.Load(), via == p2p.Fetch
	b, err := block.Decode(raw)
	var verified block.Verified
	if err == nil {
		verified, err = view.Committee.Verify(b)
	}
	if err != nil {
		if !fetched {
			h.network.Throttle(from, priceOfBlock(raw))
		}
		return h.refuse(from, "block", err)
	}
	checked := 0
	if fetched || !outOfReach(view, b) {
		checked = h.inspector.inspect(b)
	}
	var price time.Duration
	if !fetched {
		price = h.worth.price(view, from, b, checked)
	}
	h.metrics.received[via].Inc()
	h.post(func(r *replica.Replica, now time.Time) { r.OnBlock(now, from, verified, fetched) })
	if price > 0 {
		h.network.Throttle(from, price)
	}
	return nil
}

func (h handler) Receiving(from peer.ID, bytes int) {
	h.post(func(r *replica.Replica, now time.Time) { r.OnReceiving(now, from, bytes) })
}

func (h handler) FetchEnded(from peer.ID, req message.BlockRequest) {
	h.post(func(r *replica.Replica, now time.Time) { r.OnFetchEnded(now, from, req) })
}

func (h handler) Status(from peer.ID, s message.Status) {
	h.silence.heard.Store(true)
	verified, err := replica.VerifyStatus(h.view.Load().Committee, from, s)
	if err != nil {
		if h.refuse(from, "status", err) != nil { // an honest peer's next status will do as well
			h.network.Throttle(from, priceInvalid)
		}
		return
	}
	h.syncer.OnStatus(from, s)
	h.post(func(r *replica.Replica, now time.Time) { r.OnStatus(now, verified) })
}

func (h handler) Commits(from peer.ID, commits message.CommitRange) {
	if h.syncer.HoldsCommits() {
		commits = message.CommitRange{}
	}
	verified, err := replica.VerifyRange(h.view.Load().Committee, commits)
	if err != nil {
		err = h.refuse(from, "commits", err) // the empty range tells the replica to ask elsewhere
	}
	h.post(func(r *replica.Replica, _ time.Time) { r.OnCommits(from, verified) })
	if err != nil {
		h.network.Throttle(from, priceInvalid)
	}
}

func (h handler) Connected(id peer.ID, up bool) {
	h.log.Debug("peer", "id", id, "connected", up)
	h.post(func(r *replica.Replica, _ time.Time) { r.OnPeer(id, up) })
}

func (h handler) ServeBlocks(req message.BlockRequest, send func([]byte) error) error {
	for _, ref := range req.Blocks {
		raw, err := h.store.Block(req.Epoch, ref)
		if errors.Is(err, replica.ErrNotFound) {
			continue
		} else if err != nil {
			h.log.Error("cannot read a block", "block", ref, "error", err)
			return err
		}
		if err := send(raw); err != nil {
			return err
		}
	}
	return nil
}

func (h handler) ServeCommits(from block.Index) (message.CommitRange, error) {
	return replica.ServeCommits(h.store, from)
}

// refuse counts what failed verification. It returns nil for what is merely
// early or late, as that proves nothing against the sender.
func (n *Node) refuse(from peer.ID, what string, err error) error {
	reason := "malformed"
	switch {
	case errors.Is(err, block.ErrOtherEpoch):
		n.metrics.refused.WithLabelValues(what, "other_epoch").Inc()
		return nil
	case errors.Is(err, block.ErrForged), errors.Is(err, block.ErrNoQuorum):
		reason = "forged"
	case errors.Is(err, block.ErrOversized):
		reason = "oversized"
	case errors.Is(err, block.ErrOtherNetwork):
		reason = "other_network"
	}
	n.metrics.refused.WithLabelValues(what, reason).Inc()
	n.log.Debug("refused", "what", what, "from", from, "error", err)
	return err
}
