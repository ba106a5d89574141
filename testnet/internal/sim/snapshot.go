package sim

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	// choreEvery is the time between a node's turns at pruning.
	choreEvery = 500 * time.Millisecond
	// strandedAfter is how long a node's commits must stand still before it takes
	// a snapshot from a peer that has pruned them.
	strandedAfter = 2 * time.Second
)

// chores prunes the disk, and looks for a snapshot if the node is stranded. It
// was last seen to move at since, to the certified commit stood.
func (n *node) chores(stood block.Index, since time.Duration) {
	n.later(choreEvery, func() {
		n.result.Marks.Pruned += uint64(n.disk.prune())
		certified := n.replica.View().Certified.Index
		if certified > stood {
			stood, since = certified, n.now
		}
		if certified == 0 || n.now-since >= strandedAfter { // a new node does not wait
			n.seekSnapshot(certified + 1)
		}
		n.chores(stood, since)
	})
}

// seekSnapshot asks an honest peer that has pruned the next commit. What a
// faulty one might send instead would not pass verification.
func (n *node) seekSnapshot(next block.Index) {
	from := n.pick(func(other *node) bool {
		return other.honest() && n.links[other.index].connection != 0 && other.disk.earliest > next
	})
	if from == nil {
		return
	}
	epoch := n.replica.Committee().Epoch()
	n.send(n, from, 0, func() {
		s, bytes, err := from.disk.snapshot(epoch)
		if err != nil {
			n.fail(fmt.Errorf("validator %d cannot serve a snapshot: %w", from.validator, err))
		} else if len(s.Ends) > 0 {
			n.send(from, n, bytes, func() { n.install(s) })
		}
	})
}

func (n *node) install(s replica.Snapshot) {
	before := n.replica.Committee()
	if err := n.replica.Install(s); err != nil {
		// A node that has lost its disk since it asked may be further back.
		if s.Ends[0].Record().Epoch <= before.Epoch() {
			n.fail(fmt.Errorf("validator %d refused a true snapshot: %w", n.validator, err))
		}
		return
	}
	if n.replica.Committee() != before {
		n.result.Marks.Snapshots++
		n.load.skip(n)
	}
}

// snapshot returns the state at the latest epoch's end, with the certificates
// from an epoch on, and its size.
func (d *disk) snapshot(from block.Epoch) (s replica.Snapshot, bytes int, err error) {
	for _, cert := range d.certificates {
		if last := cert.Record(); last.End != nil && last.Epoch >= from {
			s.Ends = append(s.Ends, cert)
		}
	}
	if len(s.Ends) == 0 {
		return s, 0, nil
	}
	epoch := s.Ends[len(s.Ends)-1].Record().Epoch
	s.State.Manifest, err = fpc.ReadPart(d, epoch, 0)
	if err != nil {
		return s, 0, err
	}
	for i := range s.State.Manifest.Parts() {
		part, err := fpc.ReadPart(d, epoch, uint64(i+1))
		if err != nil {
			return s, 0, err
		}
		s.State.Parts = append(s.State.Parts, part)
		bytes += len(part)
	}
	return s, bytes, nil
}
