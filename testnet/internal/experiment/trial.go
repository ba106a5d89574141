package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

const (
	// tipSlack is how far behind a node may be and still count as at the tip,
	// which under load moves between any two questions.
	tipSlack = 250 * time.Millisecond
	// trialPatience is how long a trial may overrun what it planned.
	trialPatience = 5 * time.Minute
	maxTrial      = time.Hour
)

// Trial is a network under a steady load of data, on which something else is measured.
type Trial struct {
	Rig
	// Rate is transactions a second over all validators, of Size bytes each.
	Rate, Size int
	// Progress gets a line for each step.
	Progress io.Writer
}

// scene is a trial in progress.
type scene struct {
	*cluster.Cluster
	dir string
	// seen is the commits of node0, as its clients get them.
	seen timeline
}

// run performs the steps while the first loaded validators are under load.
// Planned is how long the steps wait on purpose.
func (t Trial) run(ctx context.Context, loaded int, planned time.Duration, steps func(context.Context, *scene) error) error {
	if planned <= 0 || planned > maxTrial {
		return fmt.Errorf("the run would take %s: choose durations above zero, and at most %s in all", planned, maxTrial)
	}
	load := bench.Config{Rate: t.Rate, Size: t.Size, Duration: planned + trialPatience}
	if err := load.Validate(); err != nil {
		return err
	}
	_, err := t.Rig.run(ctx, func(c *cluster.Cluster, dir string) error {
		s := &scene{Cluster: c, dir: dir}
		var background sync.WaitGroup
		defer background.Wait()
		ctx, abort := context.WithCancelCause(ctx)
		defer abort(nil)
		ctx, cancel := context.WithTimeoutCause(ctx, load.Duration, fmt.Errorf("gave up after %s", load.Duration))
		defer cancel()
		load.APIs = c.APIs()[:loaded]
		background.Go(func() {
			_, err := bench.Run(ctx, load)
			abort(cmp.Or(err, errors.New("the load ended early")))
		})
		background.Go(func() { abort(s.observe(ctx)) })
		if err := wait.Until(ctx, pollInterval, func() (bool, error) { return s.seen.at(time.Now()).txs > 0, nil }); err != nil {
			return err
		}
		return steps(ctx, s)
	})
	return err
}

func (t Trial) say(format string, args ...any) { fmt.Fprintf(t.Progress, format+"\n", args...) }

func (s *scene) observe(ctx context.Context) error {
	for commit, err := range s.Nodes[0].Client.Stream(ctx, 1, client.DataPrefix(0), client.ReuseBuffers()) {
		if err != nil {
			return fmt.Errorf("read the commits of node0: %w", err)
		}
		s.seen.add(commit.Index, commit.Epoch, len(commit.Transactions))
	}
	return errors.New("the commits of node0 ended")
}

// reachTip waits until a node is ready, and has what node0 had a moment ago.
func (s *scene) reachTip(ctx context.Context, n *cluster.Node) (status client.Status, err error) {
	err = wait.Until(ctx, pollInterval, func() (bool, error) {
		var silent error
		status, silent = n.Status(ctx)
		return silent == nil && status.Ready && status.CommitIndex >= s.seen.at(time.Now().Add(-tipSlack)).index, cmp.Or(n.Err(), s.Err())
	})
	if err != nil {
		err = fmt.Errorf("%s is at commit %d of %d: %w", n.Name(), status.CommitIndex, s.seen.at(time.Now()).index, err)
	}
	return status, err
}

// sighting is the arrival of a commit.
type sighting struct {
	time  time.Time
	index block.Index
	epoch block.Epoch
	txs   int // in all the commits so far
}

// timeline is commits in the order of their arrival. It is safe for concurrent
// use, and grows for no longer than a trial lasts.
type timeline struct {
	mu        sync.Mutex
	sightings []sighting
}

func (t *timeline) add(index block.Index, epoch block.Epoch, txs int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := len(t.sightings); n > 0 {
		txs += t.sightings[n-1].txs
	}
	t.sightings = append(t.sightings, sighting{time.Now(), index, epoch, txs})
}

// before returns the sightings before a moment. They never change.
func (t *timeline) before(moment time.Time) []sighting {
	t.mu.Lock()
	defer t.mu.Unlock()
	n, _ := slices.BinarySearchFunc(t.sightings, moment, func(s sighting, moment time.Time) int { return s.time.Compare(moment) })
	return t.sightings[:n]
}

// at returns the latest sighting at a moment, which is zero before the first.
func (t *timeline) at(moment time.Time) sighting {
	if past := t.before(moment); len(past) > 0 {
		return past[len(past)-1]
	}
	return sighting{}
}

// tps returns the transactions a second that arrived between two moments.
func (t *timeline) tps(from, to time.Time) float64 {
	return float64(t.at(to).txs-t.at(from).txs) / to.Sub(from).Seconds()
}
