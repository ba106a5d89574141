package replica

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Effects is what the driver must do after a step. Store before you send: it
// must finish Write, and the Write of every earlier step, before it acts on any
// other field but Wake. If a write fails it must stop.
type Effects struct {
	Write Batch

	// Committee is set when an epoch starts.
	Committee *block.Committee
	// Window is set when the round topics to subscribe to have changed.
	Window *Window
	// Publish lists our new blocks, for their rounds' topics.
	Publish []block.Verified
	// Greetings, BlockFetches and CommitFetches go over direct streams.
	Greetings     []Greeting
	BlockFetches  []BlockFetch
	CommitFetches []CommitFetch
	// Forward is set when we have transactions to hand on.
	Forward *Forward
	// Skip is set when a snapshot has taken us to that record. The commits up to
	// it are never delivered.
	Skip *block.Record
	// Deliver lists the new commits, in order.
	Deliver []*block.Delivery
	// Notices is the fast path's news. It comes before Deliver.
	Notices []fpc.Notice

	// Wake is the latest time for the next step.
	Wake time.Time
}

// Batch is one atomic write. After a crash the disk must hold some prefix of
// the batches, which includes every finished batch that has Sync set.
type Batch struct {
	Blocks       []block.Verified
	Commits      []block.Commit
	Certificates []*block.Certificate
	// State is applied in order. If it is not empty, the driver must call
	// [Replica.OnStored] once the Disk shows it.
	State []Entry
	// Sync is set when something that we signed depends on the batch.
	Sync bool
}

// Entry sets a key of the replica's state. A nil Value deletes the key.
type Entry = fpc.Entry

// Empty reports whether there is nothing to write.
func (b *Batch) Empty() bool {
	return len(b.Blocks)+len(b.Commits)+len(b.Certificates)+len(b.State) == 0
}

// Window is a range of round topics, both ends included. It is empty if High
// is below Low.
type Window struct {
	Epoch     block.Epoch
	Low, High block.Round
}

// Greeting is our status for one peer, after our latest block if it may lack that.
type Greeting struct {
	To     peer.ID
	Block  *block.Block
	Status message.Status
}

// BlockFetch asks a peer for blocks. Answers go to [Replica.OnBlock].
type BlockFetch struct {
	To      peer.ID
	Request message.BlockRequest
}

// CommitFetch asks a peer for certified commits. The answer goes to [Replica.OnCommits].
type CommitFetch struct {
	To   peer.ID
	From block.Index
}

// Forward offers transactions to a peer. The driver must answer each with one
// call of [Replica.OnAnswer], and must not change the slice.
type Forward struct {
	To  peer.ID
	Txs []block.Tx
	// Terms, unless zero, are for [Replica.Borrow], or without Txs for [Replica.Hurry].
	Terms Terms
}

func (e *Effects) wakeBy(t time.Time) {
	if !t.IsZero() && (e.Wake.IsZero() || t.Before(e.Wake)) {
		e.Wake = t
	}
}

// Idle reports whether there is nothing to do but wait.
func (e *Effects) Idle() bool {
	return e.Write.Empty() && e.Committee == nil && e.Window == nil && e.Forward == nil && e.Skip == nil &&
		len(e.Publish)+len(e.Greetings)+len(e.BlockFetches)+len(e.CommitFetches)+len(e.Deliver)+len(e.Notices) == 0
}
