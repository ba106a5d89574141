package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const pollInterval = 25 * time.Millisecond

// Rig is the network that a load is measured on.
type Rig struct {
	// Binary is the mysticeti executable.
	Binary     string
	Validators int
	// Crashed is how many of the validators are killed before the load starts.
	Crashed int
	// Faults describes the last validators. A rig has these or crashed ones.
	Faults Faults
	// Restart has each validator killed and started again, after the load.
	Restart bool
	Epoch   time.Duration
	// Profile, if set, is a directory for node0's CPU and heap profiles.
	Profile string
	// Latency, if not nil, delays the links: validator i is in region i.
	Latency *sim.Matrix
}

// honest returns the validators that take the load.
func (rig Rig) honest(c *cluster.Cluster) *cluster.Cluster {
	return &cluster.Cluster{Nodes: c.Nodes[:rig.Validators-rig.Crashed-rig.Faults.Count]}
}

// run lends a new network that is ready, and a directory, to an experiment. It
// removes both, and returns the stopped cluster.
func (rig Rig) run(ctx context.Context, experiment func(c *cluster.Cluster, dir string) error) (c *cluster.Cluster, err error) {
	layout, err := cluster.FreeLayout(rig.Validators)
	if err != nil {
		return nil, err
	}
	if rig.Crashed < 0 || 3*rig.Crashed >= rig.Validators {
		return nil, fmt.Errorf("%d of %d validators cannot be crashed: it must be under a third", rig.Crashed, rig.Validators)
	}
	if faults := rig.Faults.Count; faults < 0 || 3*faults >= rig.Validators {
		return nil, fmt.Errorf("%d of %d validators cannot be faulty: it must be under a third", faults, rig.Validators)
	} else if faults > 0 && rig.Crashed > 0 {
		return nil, errors.New("a network has crashed validators or faulty ones: give one of the two")
	}
	layout.Epoch = rig.Epoch
	dir, err := os.MkdirTemp("", "mysticeti-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	homes, err := cluster.Init(dir, layout)
	if err == nil && rig.Profile != "" {
		err = enableProfiling(homes[0])
	}
	if err != nil {
		return nil, err
	}
	if c, err = cluster.Start(rig.Binary, homes[:rig.Validators-rig.Faults.members()]); err != nil {
		return nil, err
	}
	err = c.WaitReady(ctx)
	if err == nil && rig.Latency != nil {
		err = cluster.Control(dir, c).Network().Delay(ctx, rig.Latency)
	}
	if err == nil {
		err = experiment(c, dir)
	}
	// A node's death explains any other failure, and spoils any result.
	return c, cmp.Or(c.Err(), ctx.Err(), err, c.Stop())
}
