package chaos

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const pageCommits = 4096

// audit compares what nodes serve with each other and with what they promised.
// It keeps 8 bytes of each commit, and a transaction only until it is
// accounted for. It is safe for concurrent use.
type audit struct {
	mu     sync.Mutex
	prints map[block.Index]*[pageCommits]uint64 // 0 until some node has served the commit
	open   map[block.Digest]*promise
	counts counts
}

type counts struct {
	tip   block.Index
	epoch block.Epoch
	// data and signed are those that were acknowledged, and found in the commits.
	data, signed int
}

// promise is a transaction that has been sent.
type promise struct {
	signed bool
	seenIn []block.Index
	// by is the node that acknowledged it, if any, and index the commit that it named, if any.
	by    string
	index block.Index
}

func newAudit() *audit {
	return &audit{prints: map[block.Index]*[pageCommits]uint64{}, open: map[block.Digest]*promise{}}
}

// fingerprint covers the content too, which a node could serve wrongly under the right digest.
func fingerprint(c client.Commit) uint64 {
	buf := fmt.Appendf(c.Digest[:], "%d %d %d %v", c.Epoch, c.Timestamp, len(c.Transactions), c.NextCommittee)
	buf = append(buf, c.StateDigest[:]...)
	for _, tx := range c.Transactions {
		buf = append(buf, tx.Digest[:]...)
	}
	for _, r := range c.Results {
		buf = r.AppendTo(buf)
	}
	sum := sha256.Sum256(buf)
	return binary.BigEndian.Uint64(sum[:]) | 1
}

// served takes a commit from a node, and fails if it was ever served otherwise.
func (a *audit) served(node string, c client.Commit) error {
	got := fingerprint(c)
	a.mu.Lock()
	defer a.mu.Unlock()
	page := a.prints[c.Index/pageCommits]
	if page == nil {
		page = new([pageCommits]uint64)
		a.prints[c.Index/pageCommits] = page
	}
	switch known := &page[c.Index%pageCommits]; *known {
	case got:
		return nil
	case 0:
		*known = got
	default:
		return fmt.Errorf("disagreement: %s serves commit %d as %s, and it was served otherwise before", node, c.Index, c.Digest)
	}
	a.counts.tip, a.counts.epoch = max(a.counts.tip, c.Index), max(a.counts.epoch, c.Epoch)
	for _, tx := range c.Transactions {
		a.update(tx.Digest, func(p *promise) { p.seenIn = append(p.seenIn, c.Index) })
	}
	for _, r := range c.Results {
		a.update(r.Tx, func(p *promise) { p.seenIn = append(p.seenIn, c.Index) })
	}
	return nil
}

// sending must precede the submission, since the commit may come before the answer.
func (a *audit) sending(tx block.Digest, signed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.open[tx] = &promise{signed: signed}
}

// abandoned forgets a transaction that nobody acknowledged.
func (a *audit) abandoned(tx block.Digest) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.open, tx)
}

// acknowledged records a node's promise. Index is 0 if it named no commit.
func (a *audit) acknowledged(tx block.Digest, node string, index block.Index) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.update(tx, func(p *promise) { p.by, p.index = node, index })
}

func (a *audit) update(tx block.Digest, change func(*promise)) {
	p := a.open[tx]
	if p == nil {
		return
	}
	change(p)
	if p.by == "" || len(p.seenIn) == 0 || p.index != 0 && !slices.Contains(p.seenIn, p.index) {
		return
	}
	delete(a.open, tx)
	if p.signed {
		a.counts.signed++
	} else {
		a.counts.data++
	}
}

// kept reports a promise that the commits so far do not bear out.
func (a *audit) kept() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for tx, p := range a.open {
		switch {
		case p.by == "":
		case p.index == 0:
			return fmt.Errorf("lost: %s acknowledged %s as final, and it is in no commit", p.by, tx)
		default:
			return fmt.Errorf("lost: %s acknowledged %s in commit %d, and it is in %v", p.by, tx, p.index, p.seenIn)
		}
	}
	return nil
}

func (a *audit) progress() counts {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.counts
}
