package replica

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/standing"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// progress is where the commit sequence stands. It is written with every commit.
type progress struct {
	opening, certified, tip block.Index
	standing                []byte // empty in a new directory
}

func (e *epoch) progress() progress {
	return progress{e.opening, e.chain.Certified().Index, e.chain.Tip().Index, e.sequencer.Standing()}
}

func (p progress) encode() []byte {
	var raw []byte
	for _, i := range []block.Index{p.opening, p.certified, p.tip} {
		raw = binary.BigEndian.AppendUint64(raw, uint64(i))
	}
	return append(raw, p.standing...)
}

func loadProgress(d Disk) (progress, error) {
	raw, err := d.Get(keyProgress)
	if errors.Is(err, ErrNotFound) {
		return progress{}, nil
	} else if err != nil {
		return progress{}, err
	}
	if len(raw) < 24 {
		return progress{}, errors.New("the progress record is cut short")
	}
	index := func(at int) block.Index { return block.Index(binary.BigEndian.Uint64(raw[at:])) }
	return progress{index(0), index(8), index(16), raw[24:]}, nil
}

// Open rebuilds a replica from its disk, which may be empty. It reads only
// what lies above the floor, so the time it takes does not grow with history.
func Open(cfg Config, now time.Time) (*Replica, error) {
	t := timing.Default()
	t.Penalty = cmp.Or(cfg.Limits.Penalty, t.Penalty)
	r := &Replica{
		cfg: cfg, now: now, state: fpc.NewState(cfg.Disk),
		timings: t, peers: peers.New(t), book: standing.New(t, cfg.Pacing.LeaderTimeout),
	}
	r.carry = carry{state: r.state, pool: cfg.Pool}
	r.dossier = dossier{state: r.state}
	r.follower = follower{timings: t, peers: r.peers, out: &r.out}
	r.hearing = hearing{timings: t}
	r.borrowings = borrowings{state: r.state, counts: map[string]int{}}
	r.lender = lender{
		timings: t, peers: r.peers, hearing: &r.hearing, carry: &r.carry, out: &r.out, depth: cfg.Genesis.Protocol.Depth,
		loans: loans{state: r.state, claims: map[block.Digest][]claim{}}, span: minSpan,
	}
	r.shelf.reader, _ = cfg.Disk.(BlockReader)
	if err := r.recover(); err != nil {
		return nil, fmt.Errorf("recovering from the data directory: %w", err)
	}
	return r, nil
}

func (r *Replica) recover() error {
	disk := r.cfg.Disk
	p, err := loadProgress(disk)
	if err != nil {
		return err
	}
	opening, err := loadRecord(r.cfg, p.opening)
	if err != nil {
		return err
	}
	certified, err := loadRecord(r.cfg, p.certified)
	if err != nil {
		return err
	}
	if err := r.startEpoch(opening, certified); err != nil {
		return err
	}
	e := r.epoch
	if err := e.resumeChain(r.cfg, p); err != nil {
		return err
	}
	if len(p.standing) == 0 {
		r.dirty = true
		err = fpc.Found(r.state, r.cfg.Machine)
	} else {
		err = fpc.CheckMachine(r.state, r.cfg.Machine)
	}
	if err != nil {
		return err
	}
	if err := e.openFastPath(r.cfg, r.state); err != nil {
		return err
	}
	if err := disk.Scan(prefixEvidence, r.dossier.load); err != nil {
		return err
	}
	if err := r.loadTransactions(disk); err != nil {
		return err
	}
	if err := e.restoreBlocks(r.now, disk, r.shelf.reader != nil); err != nil {
		return err
	}
	if err := disk.Scan(prefixRange, e.ranges.load); err != nil {
		return err
	}
	return e.last.load(disk)
}

// loadTransactions restores what we answer for, and what of it is with others.
func (r *Replica) loadTransactions(disk Disk) error {
	if err := disk.Scan(prefixCarry, r.carry.load); err != nil {
		return err
	}
	err := disk.Scan(prefixLoan, func(key string, value []byte) error { return r.lender.loans.load(&r.carry, key, value) })
	if err != nil {
		return err
	}
	return disk.Scan(prefixBorrowed, r.borrowings.load)
}

func loadRecord(cfg Config, i block.Index) (*block.Record, error) {
	if i == 0 {
		return consensus.Origin(cfg.Genesis.ID(), block.TimestampOf(cfg.Genesis.Time)), nil
	}
	c, err := cfg.Disk.Commit(i)
	if errors.Is(err, ErrNotFound) { // an epoch's last certificate outlives its commit
		switch cert, failure := cfg.Disk.CertificateFrom(i); {
		case failure != nil:
			err = failure
		case cert.Record().Index == i:
			return cert.Record(), nil
		}
	}
	if err != nil {
		return nil, fmt.Errorf("commit %d: %w", i, err)
	}
	return c.Record, nil
}

// resumeChain appends the commits that follow the certified one.
func (e *epoch) resumeChain(cfg Config, p progress) error {
	for i := p.certified + 1; i <= p.tip; i++ {
		record, err := loadRecord(cfg, i)
		if err != nil {
			return err
		}
		if !record.Follows(e.chain.Tip()) {
			return fmt.Errorf("commit %d does not follow the one before", i)
		}
		e.chain.Append(record)
	}
	e.work.lastCommit = p.tip
	if len(p.standing) == 0 {
		return nil
	}
	return e.sequencer.Resume(p.standing)
}

// restoreBlocks gives the stored blocks above the floor back to the DAG and the
// fast path. Reloads says that the disk can give a single block back.
func (e *epoch) restoreBlocks(now time.Time, disk Disk, reloads bool) error {
	delivered, err := e.loadDelivered(disk)
	if err != nil {
		return err
	}
	err = disk.Blocks(e.committee, e.dag.Floor(), func(b block.Verified) error {
		if len(e.dag.Insist(b).Accepted) != 1 {
			return fmt.Errorf("block %s is stored without its parents", b.Ref)
		}
		e.fast.Restore(b, delivered[b.Ref])
		e.track(now, b)
		if reloads {
			e.dag.Stored(e.accepted)
		}
		if delivered[b.Ref] {
			e.dag.MarkDelivered(b.Ref)
			delete(e.work.undelivered, b.Ref)
			delete(delivered, b.Ref)
		}
		if e.proposer != nil && b.Author == e.self {
			e.last.signed(b)
			e.watch.Built(b.Round, time.Time{})
			if _, ok := e.work.undelivered[b.Ref]; ok {
				e.work.ours = append(e.work.ours, b)
			}
		}
		return nil
	})
	e.fast.Recovered()
	if err == nil && len(delivered) > 0 {
		return fmt.Errorf("%d delivered blocks are not stored", len(delivered))
	}
	return err
}

// loadDelivered returns the blocks above the floor that commits have delivered.
func (e *epoch) loadDelivered(disk Disk) (map[block.Ref]bool, error) {
	delivered := map[block.Ref]bool{}
	for i := e.chain.Tip().Index; i > e.opening; i-- {
		c, err := disk.Commit(i)
		if err != nil {
			return nil, fmt.Errorf("commit %d: %w", i, err)
		}
		if c.Leader.Round <= e.dag.Floor() {
			break
		}
		for _, ref := range c.Blocks {
			if ref.Round > e.dag.Floor() {
				delivered[ref] = true
			}
		}
	}
	return delivered, nil
}
