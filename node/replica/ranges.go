package replica

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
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
	fresh := e.catchup.Answered(from, verified.commits)
	if len(fresh.Commits) == 0 {
		return
	}
	// The floor rises with each commit of a range, and the certificate is stored
	// with the last. After a restart in between, a validator would link blocks on
	// the strength of a floor that it can prove to nobody.
	store := e.proposer != nil && len(fresh.Commits) > 1
	if store {
		r.put(rangeKey(fresh.Certificate.Record().Index), fresh.Encode())
	}
	e.catchup.Push(fresh, store)
}

func (r *Replica) dequeue() {
	if c := r.epoch.catchup.Pop(); c.Stored {
		r.put(rangeKey(c.Index), nil)
	}
}

func rangeKey(last block.Index) string { return fmt.Sprintf("%s%016x", prefixRange, last) }

func (r *Replica) loadRange(key string, value []byte) error {
	e := r.epoch
	commits, err := message.DecodeCommitRange(value)
	var verified VerifiedRange
	if err == nil {
		verified, err = VerifyRange(e.committee, commits)
	}
	if err != nil {
		return fmt.Errorf("key %q: %w", key, err)
	}
	if len(commits.Commits) == 0 || key != rangeKey(commits.Certificate.Record().Index) {
		return fmt.Errorf("key %q does not hold the commits that it names", key)
	}
	fresh := e.catchup.Unseen(verified.commits)
	if len(fresh.Commits) == 0 {
		// It was queued behind one that is not stored, so no floor rests on it.
		r.put(key, nil)
		return nil
	}
	e.catchup.Push(fresh, true)
	return nil
}
