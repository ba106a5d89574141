package sim

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// defaultBytes is what the default limits allow a small committee, for suspended
// bodies and for accepted ones.
const defaultBytes = 48 << 20

// checker watches what honest nodes do from outside, and ends the run at the
// first thing that must never happen.
type checker struct {
	*world
	records    []*block.Record // the one true sequence; records[i] has index i+1
	commits    map[block.Digest]block.Commit
	blocks     map[block.Digest]bool // delivered
	signatures map[signature]block.Digest
	committees []*block.Committee          // by epoch
	top        map[block.Epoch]block.Round // the highest that an honest node has signed
	trace      hash.Hash
}

type signature struct {
	place
	author block.Author
}

func newChecker(w *world, first *block.Committee) *checker {
	return &checker{
		world: w, commits: map[block.Digest]block.Commit{}, blocks: map[block.Digest]bool{},
		signatures: map[signature]block.Digest{}, committees: []*block.Committee{first}, trace: sha256.New(),
		top: map[block.Epoch]block.Round{},
	}
}

func (c *checker) note(n *node, what block.Digest) {
	var buf [48]byte
	binary.BigEndian.PutUint64(buf[:], uint64(c.now))
	binary.BigEndian.PutUint64(buf[8:], uint64(n.index))
	copy(buf[16:], what[:])
	c.trace.Write(buf[:])
}

// share replaces commits by equal ones that other disks hold, to save memory.
func (c *checker) share(commits []block.Commit) {
	for i, commit := range commits {
		if known, ok := c.commits[commit.Digest]; ok {
			commits[i] = known
		} else {
			c.commits[commit.Digest] = commit
		}
	}
}

// signed takes each block that an honest node sends.
func (c *checker) signed(n *node, b block.Verified) {
	c.note(n, b.Digest)
	key := signature{place{b.Epoch, b.Round}, b.Author}
	if other, ok := c.signatures[key]; ok && other != b.Digest && !n.amnesiac {
		c.fail(fmt.Errorf("honest twin: validator %d signed round %d twice", n.validator, b.Round))
	}
	c.signatures[key] = b.Digest
	c.auditor.signed(n, b)
	c.top[b.Epoch] = max(c.top[b.Epoch], b.Round)
}

// delivered takes each commit that an honest node hands to its readers.
func (c *checker) delivered(n *node, d *block.Delivery) {
	c.note(n, d.Digest)
	switch {
	case d.Index != n.delivered+1:
		c.fail(fmt.Errorf("order: validator %d delivered commit %d after %d", n.validator, d.Index, n.delivered))
		return
	case d.Index > c.tip()+1:
		c.fail(fmt.Errorf("order: validator %d is at commit %d, which nobody has delivered", n.validator, n.delivered))
		return
	case d.Index > c.tip():
		c.extend(d)
	case c.records[d.Index-1].Digest != d.Digest:
		c.fail(fmt.Errorf("agreement: commit %d has leader %s and digest %s at validator %d, but %s and %s elsewhere",
			d.Index, d.Leader, d.Digest.Short(), n.validator, c.records[d.Index-1].Leader, c.records[d.Index-1].Digest.Short()))
	}
	n.delivered = d.Index
	c.load.observe(n, d)
	for _, r := range d.Results {
		c.payer.reached(n, r.Tx, fpc.Final)
	}
}

// skipped takes the record that a snapshot has brought an honest node to.
func (c *checker) skipped(n *node, last *block.Record) {
	c.note(n, last.Digest)
	if last.Index > c.tip() || c.records[last.Index-1].Digest != last.Digest {
		c.fail(fmt.Errorf("agreement: validator %d took a snapshot at commit %d, which nobody has delivered", n.validator, last.Index))
	}
	n.delivered = last.Index
}

func (c *checker) tip() block.Index { return block.Index(len(c.records)) }

func (c *checker) epoch() block.Epoch { return block.Epoch(len(c.committees) - 1) }

func (c *checker) extend(d *block.Delivery) {
	if len(c.records) > 0 {
		previous := c.records[len(c.records)-1]
		if !d.Follows(previous) {
			c.fail(fmt.Errorf("agreement: commit %d does not follow the one before", d.Index))
		}
		if d.Timestamp < previous.Timestamp {
			c.fail(fmt.Errorf("timestamps: commit %d is earlier than the one before", d.Index))
		}
	}
	if d.Timestamp > block.TimestampOf(start.Add(c.now+c.maxSkew)) {
		c.fail(fmt.Errorf("timestamps: commit %d is ahead of every honest clock", d.Index))
	}
	for _, b := range d.Blocks {
		if c.blocks[b.Digest] {
			c.fail(fmt.Errorf("integrity: commit %d delivers block %s again", d.Index, b.Ref))
		}
		c.blocks[b.Digest] = true
	}
	c.records = append(c.records, d.Record)
	c.auditor.commit(d)
	if d.End != nil {
		next, err := block.CommitteeAfter(c.genesis.ID(), d.Record)
		if err != nil {
			c.fail(fmt.Errorf("epochs: %w", err))
		}
		c.result.Marks.Epochs++
		if !slices.Equal(d.End.Committee, c.committees[d.Epoch].Members()) {
			c.result.Marks.NewCommittees++
		}
		c.committees = append(c.committees, next)
	}
	c.load.commit(d)
}

func (w *world) authorOf(b *block.Block) peer.ID { return w.checker.committees[b.Epoch].ID(b.Author) }

// inspect looks into a running honest node.
func (c *checker) inspect(n *node) {
	v := n.replica.View()
	if err := errors.Join(c.checkMemory(v), c.checkBytes(n, v), c.checkEvidence(n, v)); err != nil {
		c.fail(fmt.Errorf("%w, at validator %d", err, n.validator))
	}
}

// checkMemory holds a node to the bounds that its limits imply. A round has a
// block of each honest member, and of a faulty one as many twins as there are
// members to link one. Such blocks may be suspended up to the network's top
// round; beyond that a faulty member gets one a round, up to the horizon.
func (c *checker) checkMemory(v replica.View) error {
	members, faulty := v.Committee.Size(), 0
	for _, n := range c.nodes[:len(c.scenario.Stakes)] {
		if !n.honest() || n.amnesiac {
			faulty++
		}
	}
	perRound := members + faulty*(members-1)
	rounds := int(v.Round-v.Floor) + 2
	ahead := int(c.top[v.Committee.Epoch()].Minus(v.Round))
	suspended := perRound*(rounds+ahead) + faulty*int(consensus.Horizon) - v.Accepted
	switch {
	case v.Accepted > perRound*rounds:
		return fmt.Errorf("memory: %d blocks in %d rounds", v.Accepted, rounds)
	case v.Certified.Epoch == v.Committee.Epoch() && v.Floor+c.scenario.Protocol.Depth < v.Certified.Leader.Round:
		return fmt.Errorf("memory: the floor is at round %d, and round %d is certified", v.Floor, v.Certified.Leader.Round)
	case v.Suspended > suspended:
		return fmt.Errorf("memory: %d blocks are suspended, and at most %d should be", v.Suspended, suspended)
	// The parents of suspended blocks, as many again that have lapsed since the
	// last sweep, and what peers' statuses name.
	case v.Wanted > 2*members*suspended+members*block.MaxValidators:
		return fmt.Errorf("memory: %d blocks are wanted for %d suspended", v.Wanted, v.Suspended)
	}
	return nil
}

// checkBytes holds the bodies in memory to their limits. A body stays until it
// is written, so the cache may be over its own while a write is under way.
func (c *checker) checkBytes(n *node, v replica.View) error {
	limits, members := n.limits, v.Committee.Size()
	share := cmp.Or(limits.SuspendedBytes, max(defaultBytes/members, 4<<20))
	cache := cmp.Or(limits.CachedBytes, max(defaultBytes, members*2<<20))
	c.result.PeakBytes = max(c.result.PeakBytes, v.SuspendedBytes+v.CachedBytes)
	switch {
	case v.SuspendedBytes > share*(c.scenario.size()-1):
		return fmt.Errorf("memory: suspended blocks hold %d bytes, and each peer's share is %d", v.SuspendedBytes, share)
	case v.CachedBytes > cache && !n.writer.busy():
		return fmt.Errorf("memory: the cache holds %d bytes, and its limit is %d", v.CachedBytes, cache)
	}
	return nil
}

func (c *checker) checkEvidence(n *node, v replica.View) error {
	if v.DataLost && !n.amnesiac {
		return errors.New("durability: peers hold a block that its author's disk does not")
	}
	for _, e := range v.Evidence {
		if slices.ContainsFunc(c.byID[e.ID], func(n *node) bool { return n.honest() && !n.amnesiac }) {
			return fmt.Errorf("honest twin: %s is accused", e.ID)
		}
	}
	return nil
}
