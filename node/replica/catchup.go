package replica

import (
	"slices"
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
// of certified commits from one peer, and their blocks from several.
type catchup struct {
	claims  []claim // in the order in which the peers will be asked
	asked   peer.ID
	retryAt time.Time
	queue   []certifiedCommit // consecutive, and proven
	download
}

// claim is a peer's unproven word that it has commits up to an index.
type claim struct {
	peer  peer.ID
	index block.Index
}

type certifiedCommit struct {
	block.Commit
	certificate *block.Certificate // set on the last of each range
}

// ProvenRange is a range of commits whose certificate has been checked.
type ProvenRange struct{ commits message.CommitRange }

// Prove checks a peer's range against a committee. It is safe on any
// goroutine. An empty range proves nothing, and is no error.
func Prove(c *block.Committee, commits message.CommitRange) (ProvenRange, error) {
	if len(commits.Commits) == 0 {
		return ProvenRange{}, nil
	}
	if err := commits.Verify(c); err != nil {
		return ProvenRange{}, err
	}
	return ProvenRange{commits}, nil
}

func newCatchup() catchup { return catchup{download: newDownload()} }

// inherit keeps what the previous epoch learnt about peers. A node that is many
// epochs behind would otherwise wait for the same stalling peer in each.
func (c *catchup) inherit(previous *catchup) {
	c.claims, c.sources, c.asks, c.average = previous.claims, previous.sources, previous.asks, previous.average
}

// OnCommits takes the answer to a [CommitFetch]. After a failure, pass the
// zero range.
func (r *Replica) OnCommits(from peer.ID, proven ProvenRange) {
	e := r.epoch
	c, commits := &e.catchup, proven.commits.Commits
	next := c.next(e)
	if from == c.asked {
		c.retryAt = time.Time{}
	}
	if len(commits) == 0 || commits[0].Epoch != e.committee.Epoch() || commits[0].Index > next || len(c.queue) >= maxQueuedCommits {
		c.forget(from)
		return
	}
	last := commits[len(commits)-1].Index
	c.offerSource(from, last)
	if last < next {
		c.forget(from) // it claims again if it has more
		return
	}
	for _, commit := range commits[next-commits[0].Index:] {
		c.queue = append(c.queue, certifiedCommit{Commit: commit})
	}
	c.queue[len(c.queue)-1].certificate = proven.commits.Certificate
}

// next returns the first commit that is neither certified here nor queued.
func (c *catchup) next(e *epoch) block.Index {
	next := e.chain.Certified().Index + 1
	if len(c.queue) > 0 {
		next = max(next, c.queue[len(c.queue)-1].Index+1)
	}
	return next
}

func (c *catchup) claim(id peer.ID, index block.Index) {
	c.offerSource(id, index)
	if i := slices.IndexFunc(c.claims, func(cl claim) bool { return cl.peer == id }); i >= 0 {
		c.claims[i].index = max(c.claims[i].index, index)
	} else {
		c.claims = append(c.claims, claim{id, index})
	}
}

func (c *catchup) forget(id peer.ID) {
	c.claims = slices.DeleteFunc(c.claims, func(cl claim) bool { return cl.peer == id })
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

func (c *catchup) pop() {
	c.done(c.queue[0].Commit)
	c.queue[0], c.queue = certifiedCommit{}, c.queue[1:]
}

// requestCommits asks the peers that claim to be ahead, in turn, so that one
// which lies or stalls costs only its turn.
func (r *Replica) requestCommits() {
	e := r.epoch
	c := &e.catchup
	r.requestCommitBlocks()
	next := c.next(e)
	c.claims = slices.DeleteFunc(c.claims, func(cl claim) bool { return cl.index < next })
	if len(c.claims) == 0 || len(c.queue) >= maxQueuedCommits/2 || len(c.queue) > 0 && c.queue[len(c.queue)-1].End != nil {
		return
	}
	if !r.now.Before(c.retryAt) {
		if !c.retryAt.IsZero() { // the last that we asked has not answered
			c.shun(c.asked, r.now)
		}
		at := max(slices.IndexFunc(c.claims, func(cl claim) bool { return !c.shuns(cl.peer, r.now) }), 0)
		first := c.claims[at]
		c.claims = append(slices.Delete(c.claims, at, at+1), first)
		c.asked, c.retryAt = first.peer, r.now.Add(rangeRetry)
		r.out.CommitFetches = append(r.out.CommitFetches, CommitFetch{first.peer, next})
	}
	r.out.wakeBy(c.retryAt)
}
