package store

import (
	"slices"
	"sync/atomic"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// unsynced is a write that waits for its fsync. Pebble shows it already, but it
// may hold our newest block, a certificate with that block's header, and commits
// that rest on it. A reader who meets one of those waits for the disk.
type unsynced struct {
	batches []replica.Batch
	done    chan struct{}
}

// barrier is where the writer shows readers the write that is unsynced, if any.
type barrier struct {
	fuse     *fuse
	unsynced atomic.Pointer[unsynced]
}

// holdBack makes readers of the batches wait until the result is called.
func (r *barrier) holdBack(batches []replica.Batch) (release func()) {
	u := &unsynced{batches, make(chan struct{})}
	r.unsynced.Store(u)
	return func() {
		r.unsynced.Store(nil)
		close(u.done)
	}
}

// await is called after a read. It returns nil once what was read may leave the node.
func (r *barrier) await(u *unsynced, wasRead func(replica.Batch) bool) error {
	if u != nil && slices.ContainsFunc(u.batches, wasRead) {
		<-u.done
	}
	return r.fuse.err()
}

func (r *barrier) awaitBlock(ref block.Ref) error {
	return r.await(r.unsynced.Load(), func(b replica.Batch) bool {
		return slices.ContainsFunc(b.Blocks, func(v block.Verified) bool { return v.Ref == ref })
	})
}

func (r *barrier) awaitCommit(i block.Index) error {
	return r.await(r.unsynced.Load(), func(b replica.Batch) bool { return len(b.Commits) > 0 && b.Commits[0].Index <= i })
}

func (r *barrier) awaitCertificate(i block.Index) error {
	return r.await(r.unsynced.Load(), func(b replica.Batch) bool {
		return len(b.Certificates) > 0 && b.Certificates[0].Record().Index <= i
	})
}
