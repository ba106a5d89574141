package experiment

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// Arrival is how a node came to the tip of a network under load.
type Arrival struct {
	// Seconds is from the start of its process until it is ready and at the tip.
	Seconds float64 `json:"seconds"`
	// Behind is how many commits it lacked at the start, and Epoch where the network then was.
	Behind block.Index `json:"commits_behind"`
	Epoch  block.Epoch `json:"epoch"`
	// Earliest is its first commit. Above 1, it took a snapshot or pruned.
	Earliest block.Index `json:"earliest_index"`
	// BeforeTPS is what the network committed while the node was away, and
	// DuringTPS while it caught up.
	BeforeTPS  float64 `json:"before_tps"`
	DuringTPS  float64 `json:"during_tps"`
	PeakRSSMiB float64 `json:"peak_rss_mib"`
}

// CatchUp kills a validator, starts it again after a while, and times its
// return. The others carry the whole load throughout.
func (t Trial) CatchUp(ctx context.Context, down time.Duration) (a Arrival, err error) {
	if t.Validators < 4 {
		return a, fmt.Errorf("%d validators cannot go on without one: give at least 4", t.Validators)
	}
	err = t.run(ctx, t.Validators-1, down, func(ctx context.Context, s *scene) error {
		n := s.Nodes[t.Validators-1]
		before, err := s.reachTip(ctx, n)
		if err != nil {
			return err
		}
		n.Kill()
		left := time.Now()
		t.say("killed %s at commit %d, for %s", n.Name(), before.CommitIndex, down)
		if err := wait.For(ctx, down); err != nil {
			return err
		}
		t.say("starting it again")
		started := time.Now()
		if err := n.Start(); err != nil {
			return err
		}
		a, err = s.arrive(ctx, n, before.CommitIndex, left, started)
		return err
	})
	return a, err
}

// Join lets the network grow some epochs old, and times a newcomer.
func (t Trial) Join(ctx context.Context, epochs int) (a Arrival, err error) {
	const maxEpochs = 1000
	if epochs < 1 || epochs > maxEpochs {
		return a, fmt.Errorf("the network can be 1 to %d epochs old, not %d", maxEpochs, epochs)
	}
	err = t.run(ctx, t.Validators, time.Duration(epochs)*cmp.Or(t.Epoch, cluster.DefaultEpoch), func(ctx context.Context, s *scene) error {
		t.say("waiting for epoch %d", epochs)
		founded := time.Now()
		if err := wait.Until(ctx, pollInterval, func() (bool, error) { return s.seen.at(time.Now()).epoch >= block.Epoch(epochs), s.Err() }); err != nil {
			return err
		}
		t.say("joining")
		started := time.Now()
		n, err := cluster.Join(ctx, filepath.Join(s.dir, "newcomer"), s.Nodes[0])
		if err != nil {
			return err
		}
		a, err = s.arrive(ctx, n, 0, founded, started)
		return cmp.Or(err, n.Stop())
	})
	return a, err
}

// arrive times a node that had a commit when it left, and has just been started.
func (s *scene) arrive(ctx context.Context, n *cluster.Node, had block.Index, left, started time.Time) (Arrival, error) {
	status, err := s.reachTip(ctx, n)
	if err != nil {
		return Arrival{}, err
	}
	arrived, tip := time.Now(), s.seen.at(started)
	usage, err := n.Usage()
	return Arrival{
		Seconds: arrived.Sub(started).Seconds(), Behind: max(tip.index, had) - had, Epoch: tip.epoch, Earliest: status.EarliestIndex,
		BeforeTPS: s.seen.tps(left, started), DuringTPS: s.seen.tps(started, arrived), PeakRSSMiB: float64(usage.PeakRSS) / (1 << 20),
	}, err
}
