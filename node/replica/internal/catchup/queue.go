// Package catchup brings a node that is behind, or stuck, up to date. It takes
// ranges of certified commits from one peer at a time, and gathers their blocks.
package catchup

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

const (
	// maxQueued is the backlog of commits at which we take no more.
	maxQueued = 2048
	// busyCommits is the backlog at which catching up comes before the live DAG.
	busyCommits = 32
)

// Queue holds the certified commits of one epoch that we have yet to make.
type Queue struct {
	download
	timings *timing.Timings
	epoch   block.Epoch
	chain   *consensus.Chain
	peers   *peers.Table
	commits []Commit // consecutive, and verified

	asked   *peers.Peer // nil unless a range is on its way
	askedAt time.Time
}

// Commit is a commit that is proven certified.
type Commit struct {
	block.Commit
	// Certificate is set on the last of each range.
	Certificate *block.Certificate
	// Stored is set on the last of a range that is on disk.
	Stored bool
}

// Config is what a queue is made from.
type Config struct {
	Timings *timing.Timings
	Epoch   block.Epoch
	Chain   *consensus.Chain
	DAG     *consensus.DAG
	Peers   *peers.Table
	// Bytes bounds the blocks in hand, beside those of the first commit.
	Bytes int
}

// New returns an empty queue.
func New(cfg Config) *Queue {
	return &Queue{
		download: download{dag: cfg.DAG, parts: map[block.Ref]*part{}, maxBytes: cfg.Bytes},
		timings:  cfg.Timings, epoch: cfg.Epoch, chain: cfg.Chain, peers: cfg.Peers,
	}
}

// Answered takes a peer's verified answer, and returns what is new in it.
func (q *Queue) Answered(from peer.ID, r message.CommitRange) message.CommitRange {
	if q.asked != nil && q.asked.ID == from {
		q.asked = nil
	}
	fresh := q.Unseen(r)
	if len(fresh.Commits) == 0 || len(q.commits) >= maxQueued {
		q.peers.Served(from, 0)
		return message.CommitRange{}
	}
	q.peers.Served(from, fresh.Certificate.Record().Index)
	return fresh
}

// Unseen returns the part of a verified range that extends the queue.
func (q *Queue) Unseen(r message.CommitRange) message.CommitRange {
	commits, next := r.Commits, q.Next()
	if len(commits) == 0 || commits[0].Epoch != q.epoch || commits[0].Index > next || commits[len(commits)-1].Index < next {
		return message.CommitRange{}
	}
	return message.CommitRange{Commits: commits[next-commits[0].Index:], Certificate: r.Certificate}
}

// Push queues a range that is unseen and not empty.
func (q *Queue) Push(r message.CommitRange, stored bool) {
	for _, c := range r.Commits {
		q.commits = append(q.commits, Commit{Commit: c})
	}
	last := &q.commits[len(q.commits)-1]
	last.Certificate, last.Stored = r.Certificate, stored
}

// Front returns the first commit, if there is one.
func (q *Queue) Front() (Commit, bool) {
	if len(q.commits) == 0 {
		return Commit{}, false
	}
	return q.commits[0], true
}

// Pop removes the first commit, and its blocks.
func (q *Queue) Pop() Commit {
	first := q.commits[0]
	q.forget(first.Blocks)
	q.commits[0], q.commits = Commit{}, q.commits[1:]
	return first
}

// Len returns the number of commits.
func (q *Queue) Len() int { return len(q.commits) }

// Next returns the first commit that is neither certified here nor queued.
func (q *Queue) Next() block.Index { return max(q.chain.Certified().Index, q.Target()) + 1 }

// Target returns the last commit that is queued, or 0.
func (q *Queue) Target() block.Index {
	if len(q.commits) == 0 {
		return 0
	}
	return q.commits[len(q.commits)-1].Index
}

// Busy reports whether we are known to be well behind.
func (q *Queue) Busy() bool { return q.Target() > q.chain.Tip().Index+busyCommits }

// Request returns a peer to ask now for the commits from Next on, or nil, and
// when to call again.
func (q *Queue) Request(now time.Time) (ask *peers.Peer, wake time.Time) {
	ended := len(q.commits) > 0 && q.commits[len(q.commits)-1].End != nil
	if len(q.commits) >= maxQueued/2 || ended || !q.peers.Offered(q.Next()) {
		return nil, time.Time{}
	}
	if q.asked != nil {
		if due := q.deadline(); now.Before(due) {
			return nil, due
		}
		q.peers.Shun(q.asked, now)
	}
	if q.Owed() == 0 {
		q.peers.Link.Start(now)
	}
	q.asked, q.askedAt = q.peers.ForRange(q.Next(), now), now
	return q.asked, q.deadline()
}

// deadline gives a range as long as it needs, once it has begun to arrive or
// while blocks fill the link.
func (q *Queue) deadline() time.Time {
	if q.Owed() > 0 || q.asked.Receiving.After(q.askedAt) {
		return q.peers.Link.Deadline(q.askedAt, message.MaxRangeBytes)
	}
	return q.askedAt.Add(q.timings.Silence)
}
