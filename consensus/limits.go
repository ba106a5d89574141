package consensus

import (
	"cmp"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The default limits.
const (
	suspendedBytes    = 48 << 20 // shared out between the members
	minSuspendedBytes = 4 << 20
	cachedBytes       = 48 << 20
	cachedPerMember   = 2 << 20 // if that comes to more
	twinCredit        = 128
)

// Limits bound what a DAG holds in memory. They decide how fast it accepts a
// block, and never whether. A zero field stands for the default.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Limits struct {
	// SuspendedBytes bounds the bodies of the suspended blocks of one sender.
	SuspendedBytes int
	// CachedBytes bounds the bodies of accepted blocks, once they are [DAG.Stored].
	CachedBytes int
	// TwinCredit is how many twins the blocks of one author can bring in at once.
	TwinCredit int
}

// Limit replaces the default limits. Call it before the first block is added.
func (d *DAG) Limit(l Limits) {
	members := d.committee.Size()
	d.suspended.maxBytes = cmp.Or(l.SuspendedBytes, max(suspendedBytes/members, minSuspendedBytes))
	d.bodies.maxBytes = cmp.Or(l.CachedBytes, max(cachedBytes, members*cachedPerMember))
	d.twins.credit = cmp.Or(l.TwinCredit, twinCredit)
}

// txFootprint is the memory that a decoded transaction takes beside its bytes.
const txFootprint = 64

// footprint returns the memory that a block's body takes.
func footprint(b block.Verified) int { return len(b.Bytes()) + txFootprint*len(b.Txs) }
