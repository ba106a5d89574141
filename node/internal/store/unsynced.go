package store

import (
	"slices"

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

// holdBack makes readers of the batches wait until the result is called.
func (s *Store) holdBack(batches []replica.Batch) (release func()) {
	u := &unsynced{batches, make(chan struct{})}
	s.unsynced.Store(u)
	return func() {
		s.unsynced.Store(nil)
		close(u.done)
	}
}

// await is called after a read. It returns nil once what was read may leave the node.
func (s *Store) await(u *unsynced, wasRead func(replica.Batch) bool) error {
	if u != nil && slices.ContainsFunc(u.batches, wasRead) {
		<-u.done
	}
	return s.Err()
}

func (s *Store) awaitBlock(ref block.Ref) error {
	return s.await(s.unsynced.Load(), func(b replica.Batch) bool {
		return slices.ContainsFunc(b.Blocks, func(v block.Verified) bool { return v.Ref == ref })
	})
}

func (s *Store) awaitCommit(i block.Index) error {
	return s.await(s.unsynced.Load(), func(b replica.Batch) bool { return len(b.Commits) > 0 && b.Commits[0].Index <= i })
}

func (s *Store) awaitCertificate(i block.Index) error {
	return s.await(s.unsynced.Load(), func(b replica.Batch) bool {
		return len(b.Certificates) > 0 && b.Certificates[0].Record().Index <= i
	})
}
