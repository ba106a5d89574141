package chaos

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

// play does an episode's faults, undoes them, and waits for a commit.
func (r *run) play(ctx context.Context, e episode) error {
	for _, f := range e.faults {
		if err := r.inject(ctx, f); err != nil {
			return fmt.Errorf("%s %v: %w", f.kind, f.nodes, err)
		}
	}
	if e.hold == 0 {
		return wait.For(ctx, e.calm)
	}
	outage := !r.hasQuorum(e.faults)
	if outage {
		r.say("no quorum is left")
	}
	if err := wait.For(ctx, e.hold); err != nil {
		return err
	}
	healed := time.Now()
	if err := r.undo(ctx, e.faults); err != nil {
		return err
	}
	tip := r.survey(ctx).tip
	err := r.await(ctx, func(s survey) error {
		if s.tip <= tip {
			return fmt.Errorf("stalled: no node is past commit %d", tip)
		}
		return nil
	})
	if err != nil {
		return err
	}
	took, now := time.Since(healed), r.audit.progress()
	r.recoveries = append(r.recoveries, took)
	if outage {
		r.outages = append(r.outages, took)
	}
	r.say("healed after %s; next commit in %s (commit %d, epoch %d)", e.hold, took.Round(time.Millisecond), now.tip, now.epoch)
	return wait.For(ctx, e.calm)
}

func (r *run) inject(ctx context.Context, f fault) error {
	if f.kind == Wipe {
		return r.wipe(ctx, f.nodes[0])
	}
	r.faults[f.kind]++
	switch f.kind {
	case Add:
		info, err := r.net.Add(ctx)
		if err != nil {
			return err
		}
		r.say("add %s", info.Name)
		return r.adopt(info)
	case Delay:
		r.say("delay all links, to a round trip of %s", f.roundTrip)
		return r.net.Delay(ctx, sim.Uniform(f.roundTrip))
	}
	r.say("%s %v", f.kind, f.nodes)
	switch f.kind {
	case Partition:
		return r.net.Partition(ctx, f.nodes)
	case Kill:
		return each(ctx, f.nodes, r.net.Kill)
	case Pause:
		return each(ctx, f.nodes, r.net.Pause)
	}
	if err := each(ctx, f.nodes, r.net.Stop); err != nil || f.kind == Stop {
		return err
	}
	return each(ctx, f.nodes, r.net.Start)
}

func each(ctx context.Context, nodes []int, do func(context.Context, int) error) error {
	var all errgroup.Group
	for _, i := range nodes {
		all.Go(func() error { return do(ctx, i) })
	}
	return all.Wait()
}

// undo brings nodes back first, so that some return into a partition.
func (r *run) undo(ctx context.Context, faults []fault) error {
	var down, paused []int
	for _, f := range faults {
		switch f.kind {
		case Stop, Kill:
			down = append(down, f.nodes...)
		case Pause:
			paused = append(paused, f.nodes...)
		}
	}
	if err := each(ctx, paused, r.net.Resume); err != nil {
		return err
	}
	if err := each(ctx, down, r.net.Start); err != nil {
		return err
	}
	if err := r.net.Heal(ctx); err != nil {
		return err
	}
	return r.net.Delay(ctx, r.latency)
}

func (r *run) stake(i int) block.Stake {
	if author, ok := r.committee.Author(r.nodes()[i].id); ok {
		return r.committee.Stake(author)
	}
	return 0
}

// hasQuorum reports whether the faults leave a quorum that can talk.
func (r *run) hasQuorum(faults []fault) bool {
	var away, side []int
	for _, f := range faults {
		switch f.kind {
		case Stop, Kill, Pause:
			away = append(away, f.nodes...)
		case Partition:
			side = f.nodes
		}
	}
	bySide := map[bool]block.Stake{}
	for i := range r.nodes() {
		if !slices.Contains(away, i) {
			bySide[slices.Contains(side, i)] += r.stake(i)
		}
	}
	return max(bySide[true], bySide[false]) >= r.committee.Quorum()
}

// amnesia holds, for each node that was wiped, the epoch in which it was back.
// It counts as faulty in that epoch and the next.
type amnesia map[int]block.Epoch

func (a amnesia) allows(node int, now block.Epoch, stake func(int) block.Stake, faulty block.Stake) bool {
	sum := stake(node)
	for other, epoch := range a {
		if other != node && now <= epoch+1 {
			sum += stake(other)
		}
	}
	return sum <= faulty
}

// wipe stays within what the protocol promises to survive: all others are
// caught up, and stay up until the node is back.
func (r *run) wipe(ctx context.Context, i int) error {
	before, err := r.awaitAll(ctx)
	if err != nil {
		return err
	}
	if !r.wiped.allows(i, before.oldest, r.stake, r.committee.Faulty()) {
		r.say("no wipe of [%d]: too much stake would have lost its data in epoch %d", i, before.oldest)
		return nil
	}
	r.faults[Wipe]++
	r.say("wipe [%d]", i)
	if err := r.net.Wipe(ctx, i); err != nil {
		return err
	}
	if err := r.net.Start(ctx, i); err != nil {
		return err
	}
	after, err := r.awaitAll(ctx)
	r.wiped[i] = after.epoch
	return err
}
