package p2p

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// SetWindow subscribes to the topics of rounds low to high of an epoch, and to
// no others. If high is below low there are none. Of a window wider than 1,024
// rounds the lowest are taken. The latest call wins.
func (n *Network) SetWindow(epoch block.Epoch, low, high block.Round) {
	n.rounds.SetWindow(epoch, low, high)
}

// Publish sends an encoded block to the members subscribed to its round, which
// need not be in our own window. The caller must not change raw afterwards.
func (n *Network) Publish(epoch block.Epoch, round block.Round, raw []byte) {
	if !n.cfg.DropGossip {
		n.rounds.Publish(epoch, round, raw)
	}
}

// PushBlock sends an encoded block to a connected peer, unasked. The caller
// must not change raw afterwards.
func (n *Network) PushBlock(to peer.ID, raw []byte) { n.streams.PushBlock(to, raw) }

// SendStatus sends a status to a connected peer, behind any block pushed to it earlier.
func (n *Network) SendStatus(to peer.ID, s message.Status) { n.streams.SendStatus(to, s) }

// FetchBlocks asks a connected peer for blocks. Each goes to [Handler.Block]
// as it is read. Only a [FetchWatcher] hears of a failure or the end of the answer.
func (n *Network) FetchBlocks(to peer.ID, req message.BlockRequest) { n.streams.FetchBlocks(to, req) }

// FetchCommits asks a connected peer for certified commits from an index on.
// [Handler.Commits] is called once, on another goroutine, even after a failure.
func (n *Network) FetchCommits(to peer.ID, from block.Index) { n.streams.FetchCommits(to, from) }

// Announce publishes certified records on the commit topic, and never blocks.
// Of more than 256 records the last are taken: receivers fetch what they miss.
func (n *Network) Announce(r message.RecordRange) {
	if n.topic == nil {
		n.metrics.Drop(metrics.DropAnnounce)
		return
	}
	n.topic.Announce(r)
}
