package consensus

import "cmp"

// The default limits.
const (
	suspendedBytes    = 256 << 20 // shared out between the members
	minSuspendedBytes = 8 << 20
	twinCredit        = 128
)

// Limits bound what a DAG holds in memory. They decide how fast it accepts a
// block, and never whether. A zero field stands for the default.
type Limits struct {
	// SuspendedBytes bounds the suspended blocks of one sender.
	SuspendedBytes int
	// TwinCredit is how many twins the blocks of one author can bring in at once.
	TwinCredit int
}

// Limit replaces the default limits. Call it before the first block is added.
func (d *DAG) Limit(l Limits) {
	d.suspended.maxBytes = cmp.Or(l.SuspendedBytes, max(suspendedBytes/d.committee.Size(), minSuspendedBytes))
	d.credit = cmp.Or(l.TwinCredit, twinCredit)
}
