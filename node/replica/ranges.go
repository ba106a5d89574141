package replica

import (
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// behindRounds is how far ahead a block must be before we catch up by
	// certified commits, instead of chasing its parents a round at a time.
	behindRounds block.Round = 12
	// rangeRetry is the wait for a range before the next peer is asked too.
	rangeRetry = 500 * time.Millisecond
	// maxQueuedCommits is the backlog at which we stop asking for more.
	maxQueuedCommits = 2048
	// busyCommits is the backlog at which catching up comes before the live DAG.
	busyCommits = 32
)

// catchup brings a node that is behind, or stuck, up to date: it takes ranges
// of certified commits from one peer at a time, and the download gets their blocks.
type catchup struct {
	asked   *contact
	retryAt time.Time
	queue   []certifiedCommit // consecutive, and verified
}

type certifiedCommit struct {
	block.Commit
	certificate *block.Certificate // set on the last of each range
	stored      bool               // likewise, if the range is on disk
}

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
	c := &e.catchup
	if c.asked != nil && c.asked.id == from {
		c.retryAt = time.Time{}
	}
	var fresh message.CommitRange
	if len(c.queue) < maxQueuedCommits {
		fresh = c.unseen(e, verified)
	}
	sender := r.peers.find(from)
	if len(fresh.Commits) == 0 {
		if sender != nil {
			sender.offers = 0 // it claims again if it has more
		}
		return
	}
	last := fresh.Certificate.Record().Index
	if sender != nil {
		sender.has = max(sender.has, last)
	}
	// The floor rises with each commit of a range, and the certificate is stored
	// with the last. After a restart in between, a validator would link blocks on
	// the strength of a floor that it can prove to nobody.
	store := e.proposer != nil && len(fresh.Commits) > 1
	if store {
		r.put(rangeKey(last), fresh.Encode())
	}
	c.enqueue(fresh, store)
}

// unseen returns the part of a range that extends the queue.
func (c *catchup) unseen(e *epoch, verified VerifiedRange) message.CommitRange {
	commits, next := verified.commits.Commits, c.next(e)
	if len(commits) == 0 || commits[0].Epoch != e.committee.Epoch() || commits[0].Index > next || commits[len(commits)-1].Index < next {
		return message.CommitRange{}
	}
	return message.CommitRange{Commits: commits[next-commits[0].Index:], Certificate: verified.commits.Certificate}
}

func (c *catchup) enqueue(commits message.CommitRange, stored bool) {
	for _, commit := range commits.Commits {
		c.queue = append(c.queue, certifiedCommit{Commit: commit})
	}
	last := &c.queue[len(c.queue)-1]
	last.certificate, last.stored = commits.Certificate, stored
}

func (r *Replica) dequeue() {
	e := r.epoch
	c := &e.catchup
	if c.queue[0].stored {
		r.put(rangeKey(c.first()), nil)
	}
	e.download.done(c.queue[0].Commit)
	c.queue[0], c.queue = certifiedCommit{}, c.queue[1:]
}

// dropRanges empties the queue, when a snapshot has overtaken it.
func (r *Replica) dropRanges() {
	for len(r.epoch.catchup.queue) > 0 {
		r.dequeue()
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
	fresh := e.catchup.unseen(e, verified)
	if len(fresh.Commits) == 0 {
		// It was queued behind one that is not stored, so no floor rests on it.
		r.put(key, nil)
		return nil
	}
	e.catchup.enqueue(fresh, true)
	return nil
}

// next returns the first commit that is neither certified here nor queued.
func (c *catchup) next(e *epoch) block.Index {
	next := e.chain.Certified().Index + 1
	if len(c.queue) > 0 {
		next = max(next, c.queue[len(c.queue)-1].Index+1)
	}
	return next
}

// first returns the first commit that is queued, or 0.
func (c *catchup) first() block.Index {
	if len(c.queue) == 0 {
		return 0
	}
	return c.queue[0].Index
}

// busy reports whether we are known to be well behind.
func (c *catchup) busy(tip block.Index) bool { return c.target() > tip+busyCommits }

// target returns the highest commit that is proven to exist and is still queued.
func (c *catchup) target() block.Index {
	if len(c.queue) == 0 {
		return 0
	}
	return c.queue[len(c.queue)-1].Index
}

func (c *catchup) front() (certifiedCommit, bool) {
	if len(c.queue) == 0 {
		return certifiedCommit{}, false
	}
	return c.queue[0], true
}

// requestCommits asks one of the peers that claim to be ahead.
func (r *Replica) requestCommits() {
	e := r.epoch
	c := &e.catchup
	next := c.next(e)
	if len(c.queue) >= maxQueuedCommits/2 || len(c.queue) > 0 && c.queue[len(c.queue)-1].End != nil || r.peers.forRange(next, r.now) == nil {
		return
	}
	if !r.now.Before(c.retryAt) {
		if !c.retryAt.IsZero() { // the last that we asked has not answered
			r.peers.shun(c.asked, r.now)
		}
		c.asked, c.retryAt = r.peers.forRange(next, r.now), r.now.Add(rangeRetry)
		r.peers.ranges++
		c.asked.turn = r.peers.ranges
		r.out.CommitFetches = append(r.out.CommitFetches, CommitFetch{c.asked.id, next})
	}
	r.out.wakeBy(c.retryAt)
}
