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
	if err := r.recoverChain(p); err != nil {
		return err
	}
	if len(p.standing) == 0 {
		err, r.dirty = fpc.Found(r.state, r.cfg.Machine), true
	} else {
		err = fpc.CheckMachine(r.state, r.cfg.Machine)
	}
	if err != nil {
		return err
	}
	if err := r.openFastPath(); err != nil {
		return err
	}
	if err := disk.Scan(prefixEvidence, r.loadEvidence); err != nil {
		return err
	}
	if err := disk.Scan(prefixCarry, r.carry.load); err != nil {
		return err
	}
	if err := r.recoverDAG(); err != nil {
		return err
	}
	if err := disk.Scan(prefixRange, r.loadRange); err != nil {
		return err
	}
	return r.recoverLastBlocks()
}

func (r *Replica) recoverChain(p progress) error {
	opening, err := r.loadRecord(p.opening)
	if err != nil {
		return err
	}
	certified, err := r.loadRecord(p.certified)
	if err != nil {
		return err
	}
	if err := r.startEpoch(opening, certified); err != nil {
		return err
	}
	e := r.epoch
	for i := p.certified + 1; i <= p.tip; i++ {
		record, err := r.loadRecord(i)
		if err != nil {
			return err
		}
		if !record.Follows(e.chain.Tip()) {
			return fmt.Errorf("commit %d does not follow the one before", i)
		}
		e.chain.Append(record)
	}
	e.lastWork = p.tip
	if len(p.standing) == 0 {
		return nil
	}
	return e.sequencer.Resume(p.standing)
}

func (r *Replica) loadRecord(i block.Index) (*block.Record, error) {
	if i == 0 {
		return consensus.Origin(r.cfg.Genesis.ID(), block.TimestampOf(r.cfg.Genesis.Time)), nil
	}
	c, err := r.cfg.Disk.Commit(i)
	if errors.Is(err, ErrNotFound) { // an epoch's last certificate outlives its commit
		switch cert, failure := r.cfg.Disk.CertificateFrom(i); {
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

func (r *Replica) recoverDAG() error {
	e := r.epoch
	delivered, err := r.loadDelivered()
	if err != nil {
		return err
	}
	err = r.cfg.Disk.Blocks(e.committee, e.dag.Floor(), func(b block.Verified) error {
		if len(e.dag.Insist(b).Accepted) != 1 {
			return fmt.Errorf("block %s is stored without its parents", b.Ref)
		}
		e.fast.Restore(b, delivered[b.Ref])
		r.track(b)
		if r.shelf.reader != nil {
			e.dag.Stored(e.accepted)
		}
		if delivered[b.Ref] {
			e.dag.MarkDelivered(b.Ref)
			delete(e.undelivered, b.Ref)
			delete(delivered, b.Ref)
		}
		if e.proposer != nil && b.Author == e.self {
			e.proposer.Signed(b.Ref)
			e.own = b.Block()
			e.watch.Built(b.Round, time.Time{})
			if _, ok := e.undelivered[b.Ref]; ok {
				e.inFlight = append(e.inFlight, b)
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
func (r *Replica) loadDelivered() (map[block.Ref]bool, error) {
	e := r.epoch
	delivered := map[block.Ref]bool{}
	for i := e.chain.Tip().Index; i > e.opening; i-- {
		c, err := r.cfg.Disk.Commit(i)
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

func (r *Replica) recoverLastBlocks() error {
	e := r.epoch
	lost, err := r.cfg.Disk.Get(keyLost)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	e.lost = len(lost) == 8 && block.Epoch(binary.BigEndian.Uint64(lost)) == e.committee.Epoch()
	return r.cfg.Disk.Scan(prefixSeen, func(_ string, value []byte) error {
		h, err := block.DecodeHeader(value)
		if err != nil || h.Epoch != e.committee.Epoch() {
			return err
		}
		if err := e.committee.VerifyHeader(h); err != nil {
			return err
		}
		e.dag.Witness(h)
		if e.proposer != nil && h.Author == e.self {
			e.proposer.Signed(h.Ref)
		}
		return nil
	})
}
