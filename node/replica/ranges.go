package replica

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/internal/fork"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/catchup"
)

// VerifiedRange is a range of commits whose certificate has been checked.
type VerifiedRange struct{ commits message.CommitRange }

// VerifyRange checks a peer's range against a committee. It is safe on any
// goroutine. An empty range proves nothing, and is no error.
func VerifyRange(c *block.Committee, commits message.CommitRange) (VerifiedRange, error) {
	if len(commits.Commits) == 0 {
		return VerifiedRange{}, nil
	}
	if err := commits.Verify(c); err != nil {
		return VerifiedRange{}, err
	}
	return VerifiedRange{commits}, nil
}

// OnCommits takes the answer to a [CommitFetch]. After a failure, pass the
// zero range.
func (r *Replica) OnCommits(from peer.ID, verified VerifiedRange) {
	e := r.epoch
	// Another history must not reach the disk, or it would stop us again after its peer has gone.
	for _, c := range verified.commits.Commits {
		if r.checkHistory(c.Record) != nil {
			return
		}
	}
	e.ranges.push(e.catchup.Answered(from, verified.commits))
}

// checkHistory fails the replica if a certified record cannot be of our history.
func (r *Replica) checkHistory(certified *block.Record) error {
	if ours := fork.MarkOf(r.epoch.chain.Certified()); ours.Contradicts(certified) {
		r.fail(fmt.Errorf("%w: %s", consensus.ErrDiverged, ours.Describe(certified)))
	}
	return r.fault
}

// ranges keeps the disk in step with the queue of certified commits.
type ranges struct {
	state     *fpc.State
	committee *block.Committee
	queue     *catchup.Queue
	member    bool
}

func (s *ranges) push(fresh message.CommitRange) {
	if len(fresh.Commits) == 0 {
		return
	}
	// The floor rises with each commit of a range, and the certificate is stored
	// with the last. After a restart in between, a validator would link blocks on
	// the strength of a floor that it can prove to nobody.
	store := s.member && len(fresh.Commits) > 1
	if store {
		s.state.Put(rangeKey(fresh.Certificate.Record().Index), fresh.Encode())
	}
	s.queue.Push(fresh, store)
}

func rangeKey(last block.Index) string { return fmt.Sprintf("%s%016x", prefixRange, last) }

func (s *ranges) pop() {
	c := s.queue.Pop()
	if c.Stored {
		s.state.Put(rangeKey(c.Index), nil)
	}
}

func (s *ranges) load(key string, value []byte) error {
	commits, err := message.DecodeCommitRange(value)
	var verified VerifiedRange
	if err == nil {
		verified, err = VerifyRange(s.committee, commits)
	}
	if err != nil {
		return fmt.Errorf("key %q: %w", key, err)
	}
	if len(commits.Commits) == 0 || key != rangeKey(commits.Certificate.Record().Index) {
		return fmt.Errorf("key %q does not hold the commits that it names", key)
	}
	fresh := s.queue.Unseen(verified.commits)
	if len(fresh.Commits) == 0 {
		// It was queued behind one that is not stored, so no floor rests on it.
		s.state.Put(key, nil)
		return nil
	}
	s.queue.Push(fresh, true)
	return nil
}
