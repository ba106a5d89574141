package inspect

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// replay reads an epoch's blocks once, by round, and runs the linearizer on each
// stored commit's leader. That checks the parents and the order, and rebuilds
// the leader schedule. It holds only the rounds above the collection floor.
type replay struct {
	epoch
	disk      *store.Store
	dag       *consensus.DAG
	sequencer *consensus.Sequencer // nil once a block is missing, since all that follows would fail too
	tip       *block.Record
	leader    block.Round  // of the tip
	next      block.Commit // its Record is nil after the last

	// An error from any of these ends the replay.
	onBlock  func(block.Verified) error
	onCommit func(block.Commit) error
	onDamage func(error) error
}

func newReplay(disk *store.Store, p genesis.Protocol, e epoch) *replay {
	dag := consensus.NewDAG(e.committee, 0)
	return &replay{epoch: e, disk: disk, dag: dag, sequencer: consensus.NewSequencer(dag, p), tip: e.opening}
}

func (r *replay) run(ctx context.Context) error {
	if err := r.loadNext(); err != nil {
		return err
	}
	err := r.disk.EachBlock(r.committee, 0, func(ref block.Ref, b block.Verified, damage error) error {
		if err := errors.Join(ctx.Err(), r.commitBelow(ref.Round)); err != nil {
			return err
		}
		if damage != nil {
			r.sequencer = nil
			return r.onDamage(fmt.Errorf("block %s: %w", ref, damage))
		}
		if r.sequencer != nil {
			r.dag.Insist(b)
		}
		return r.onBlock(b)
	})
	if err != nil {
		return err
	}
	return r.commitBelow(math.MaxUint64)
}

func (r *replay) loadNext() (err error) {
	r.next = block.Commit{}
	if r.last != nil && r.tip.Index == r.last.Index {
		return nil
	}
	index := r.tip.Index + 1
	r.next, err = r.disk.Commit(index)
	switch {
	case errors.Is(err, replica.ErrNotFound) && r.last == nil:
		return nil
	case err != nil:
		return fmt.Errorf("commit %d: %w", index, err)
	case r.next.Epoch != r.committee.Epoch():
		return fmt.Errorf("commit %d is of epoch %d, and no certificate has ended this one", index, r.next.Epoch)
	case !r.next.Follows(r.tip):
		return fmt.Errorf("commit %d does not follow the one before", index)
	}
	return nil
}

// commitBelow makes the commits whose blocks have all been read.
func (r *replay) commitBelow(round block.Round) error {
	for c := r.next; c.Record != nil && c.Leader.Round < round; c = r.next {
		if damage := r.order(c); damage != nil {
			r.sequencer = nil
			if err := r.onDamage(fmt.Errorf("commit %d: %w", c.Index, damage)); err != nil {
				return err
			}
		}
		r.tip, r.leader = c.Record, c.Leader.Round
		if err := r.onCommit(c); err != nil {
			return err
		}
		if err := r.loadNext(); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) order(c block.Commit) error {
	if r.sequencer == nil {
		return nil
	}
	for _, ref := range append(slices.Clip(c.Blocks), c.Leader) {
		if !r.dag.Knows(ref) {
			return fmt.Errorf("its block %s is not stored", ref)
		} else if !r.dag.Has(ref) {
			return fmt.Errorf("its block %s is stored without its parents", ref)
		}
	}
	if _, err := r.sequencer.Adopt(c.Leader); err != nil {
		return err
	}
	ordered := r.sequencer.Order(c.Leader, r.leader)
	if !slices.EqualFunc(ordered.Blocks, c.Blocks, func(b block.Verified, ref block.Ref) bool { return b.Ref == ref }) {
		return errors.New("its blocks are not those that its leader delivers")
	}
	r.dag.Collect(r.sequencer.Floor(c.Leader.Round))
	return nil
}
