package sim

import (
	"maps"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// prune deletes history as a node with no retention does: it keeps the current
// epoch, the one before, and each epoch's last certificate. It returns how many
// commits went.
func (d *disk) prune() int {
	var last, newest *block.Record
	for _, cert := range d.certificates {
		if r := cert.Record(); r.End != nil {
			last, newest = newest, r
		}
	}
	if newest != nil && newest.Index < d.earliest { // a snapshot has left what lies before it
		last = newest
	}
	if last == nil || last.Index <= d.swept {
		return 0
	}
	d.sync() // no crash can keep the deletion and lose what was written before it
	d.swept, d.earliest = last.Index, max(d.earliest, last.Index+1)
	before := len(d.commits)
	maps.DeleteFunc(d.commits, func(i block.Index, c block.Commit) bool {
		if i > last.Index {
			return false
		}
		entries, _ := fpc.Forget(d, c.Record) // reading a map cannot fail
		for _, e := range entries {
			d.set(e)
		}
		return true
	})
	maps.DeleteFunc(d.rounds, func(at place, _ []block.Verified) bool { return at.epoch <= last.Epoch })
	d.certificates = slices.DeleteFunc(d.certificates, func(c *block.Certificate) bool {
		return c.Record().Index <= last.Index && c.Record().End == nil
	})
	return before - len(d.commits)
}
