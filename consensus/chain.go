package consensus

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// ErrDiverged means that this node's commits are not the certified ones.
var ErrDiverged = errors.New("this node has diverged from the network")

// Chain holds an epoch's records from the last certified one to the latest,
// and turns the commit votes in block headers into certificates.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Chain struct {
	committee *block.Committee
	records   []*block.Record // records[0] is certified
	ballots   []ballot        // by author
	ahead     block.Tally     // the authors whose counted vote is above records[0]
	dissent   block.Tally     // the authors that voted for a record unlike ours
}

type ballot struct {
	counted *block.Header // the highest vote that matches our chain
	// early is the oldest and the newest vote for a commit that we have yet to
	// make. With only the newest, a node that is always a little behind would
	// never count any.
	early [2]*block.Header
}

// Origin returns the record before a network's first: index 0, with the
// network ID as its digest.
//
// Deprecated: This is internal to a node. Embed package node instead.
func Origin(network block.Digest, time block.Timestamp) *block.Record {
	return &block.Record{Digest: network, Timestamp: time}
}

// NewChain starts from a certified record, which may end the previous epoch.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewChain(c *block.Committee, certified *block.Record) *Chain {
	return &Chain{committee: c, records: []*block.Record{certified}, ballots: make([]ballot, c.Size())}
}

// Tip returns the latest record.
func (c *Chain) Tip() *block.Record { return c.records[len(c.records)-1] }

// Certified returns the latest record that has a certificate.
func (c *Chain) Certified() *block.Record { return c.records[0] }

// LeaderRound returns the round of a record's leader, or 0 if the record is
// from before this epoch.
func (c *Chain) LeaderRound(r *block.Record) block.Round {
	if r.Epoch != c.committee.Epoch() {
		return 0
	}
	return r.Leader.Round
}

// Draft returns the next commit, with the record's checkpoint fields unset.
// Its time never runs backwards.
func (c *Chain) Draft(o Ordered) (block.Record, []block.Ref) {
	refs := make([]block.Ref, len(o.Blocks))
	for i, b := range o.Blocks {
		refs[i] = b.Ref
	}
	tip := c.Tip()
	return block.Record{
		Index: tip.Index + 1, Epoch: c.committee.Epoch(), Previous: tip.Digest, Leader: o.Leader,
		Timestamp: max(o.Time, tip.Timestamp), BlocksRoot: block.BlocksRoot(refs),
	}, refs
}

// Append adds the record that follows the tip.
func (c *Chain) Append(r *block.Record) {
	c.records = append(c.records, r)
	for a := range c.ballots {
		if early := c.ballots[a].early; early[0] != nil && early[0].Commit.Index <= r.Index {
			c.ballots[a].early = [2]*block.Header{}
			c.Observe(early[0])
			c.Observe(early[1])
		}
	}
}

// Observe counts the commit vote in a verified header.
func (c *Chain) Observe(h *block.Header) {
	b, index := &c.ballots[h.Author], h.Commit.Index
	switch {
	case index <= c.Certified().Index || b.counted != nil && index <= b.counted.Commit.Index:
	case index > c.Tip().Index:
		if b.early[0] == nil || index < b.early[0].Commit.Index {
			b.early[0] = h
		}
		if b.early[1] == nil || index > b.early[1].Commit.Index {
			b.early[1] = h
		}
	case c.record(index).Digest != h.Commit.Digest:
		c.dissent.Add(c.committee, h.Author)
	default:
		b.counted = h
		c.ahead.Add(c.committee, h.Author)
	}
}

// Certify returns a certificate for the latest record that a quorum has voted
// for, or nil if that is certified already.
func (c *Chain) Certify() (*block.Certificate, error) {
	if c.dissent.Quorum(c.committee) {
		return nil, fmt.Errorf("%w: a quorum votes for other commits after %d", ErrDiverged, c.Certified().Index)
	}
	if !c.ahead.Quorum(c.committee) {
		return nil, nil
	}
	var headers []*block.Header
	for a, b := range c.ballots {
		if c.ahead.Has(block.Author(a)) {
			headers = append(headers, b.counted)
		}
	}
	slices.SortStableFunc(headers, func(a, b *block.Header) int { return cmp.Compare(b.Commit.Index, a.Commit.Index) })
	var voters block.Tally
	n := 0
	for ; !voters.Quorum(c.committee); n++ {
		voters.Add(c.committee, headers[n].Author)
	}
	base := c.Certified().Index
	low, high := headers[n-1].Commit.Index, headers[0].Commit.Index
	if high-low >= block.MaxCertificateRecords {
		return nil, nil // the slowest voters will come closer
	}
	cert := &block.Certificate{Records: slices.Clone(c.records[low-base : high-base+1]), Headers: headers[:n]}
	c.advance(low)
	return cert, nil
}

// Confirm takes a record that is proven certified, and not above the tip.
func (c *Chain) Confirm(r *block.Record) error {
	if r.Index < c.Certified().Index {
		return nil
	}
	if ours := c.record(r.Index); ours.Digest != r.Digest {
		return fmt.Errorf("%w: its commit %d is %s, and the certified one is %s", ErrDiverged, r.Index, ours.Digest, r.Digest)
	}
	c.advance(r.Index)
	return nil
}

func (c *Chain) record(i block.Index) *block.Record { return c.records[i-c.Certified().Index] }

func (c *Chain) advance(certified block.Index) {
	c.records = slices.Delete(c.records, 0, int(certified-c.Certified().Index))
	c.ahead = block.Tally{}
	for a, b := range c.ballots {
		if b.counted != nil && b.counted.Commit.Index > certified {
			c.ahead.Add(c.committee, block.Author(a))
		}
	}
}
