package cluster

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

// Measurement is what a load achieved, and what it cost the validators. The
// cost of making the load is left out.
type Measurement struct {
	bench.Result
	// PeakRSSMiB is the most resident memory of the largest validator.
	PeakRSSMiB float64 `json:"peak_rss_mib"`
	// Cores is the CPU time of all validators in the measured window, over its length.
	Cores float64 `json:"cores"`
	// CPUMicrosPerTx is that time for each committed transaction, or 0 with none.
	CPUMicrosPerTx float64 `json:"cpu_us_per_tx"`
	// DiskBytesPerTx is what one validator wrote for each, or 0 except on Linux.
	DiskBytesPerTx float64 `json:"disk_bytes_per_tx"`
	Restart
}

// Rig is the network that a load is measured on.
type Rig struct {
	// Binary is the mysticeti executable.
	Binary     string
	Validators int
	// Crashed is how many of the validators are killed before the load starts.
	Crashed int
	// Restart has each validator killed and started again, after the load.
	Restart bool
	Epoch   time.Duration
	// Profile, if set, is a directory for node0's CPU and heap profiles.
	Profile string
	// Latency, if not nil, delays the links: validator i is in region i.
	Latency *sim.Matrix
}

// Measure runs a load against a new network of real processes, in a temporary
// directory and on free ports, and leaves nothing behind.
func Measure(ctx context.Context, rig Rig, load bench.Config) (m Measurement, err error) {
	if err := load.Validate(); err != nil {
		return m, err
	}
	var total Usage
	c, err := rig.run(ctx, func(c *Cluster, _ string) (err error) {
		if m, err = c.measure(ctx, rig, load); err != nil || !rig.Restart {
			return err
		}
		if total, err = c.Usage(); err == nil {
			m.Restart, err = timeRestarts(ctx, c.Nodes[:rig.Validators-rig.Crashed])
		}
		return err
	})
	if err != nil {
		return Measurement{}, err
	}
	if !rig.Restart {
		total, err = c.Usage()
	}
	m.PeakRSSMiB = float64(total.PeakRSS) / (1 << 20)
	return m, err
}

// run lends a new network that is ready, and a directory, to an experiment. It
// removes both, and returns the stopped cluster.
func (rig Rig) run(ctx context.Context, experiment func(c *Cluster, dir string) error) (c *Cluster, err error) {
	layout, err := FreeLayout(rig.Validators)
	if err != nil {
		return nil, err
	}
	if rig.Crashed < 0 || 3*rig.Crashed >= rig.Validators {
		return nil, fmt.Errorf("%d of %d validators cannot be crashed: it must be under a third", rig.Crashed, rig.Validators)
	}
	layout.Epoch = rig.Epoch
	dir, err := os.MkdirTemp("", "mysticeti-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	homes, err := Init(dir, layout)
	if err == nil && rig.Profile != "" {
		err = enableProfiling(homes[0])
	}
	if err != nil {
		return nil, err
	}
	if c, err = Start(rig.Binary, homes); err != nil {
		return nil, err
	}
	if err = c.WaitReady(ctx); err == nil && rig.Latency != nil {
		err = Control(dir, c).Network().Delay(ctx, rig.Latency)
	}
	if err == nil {
		err = experiment(c, dir)
	}
	// A node's death explains any other failure, and spoils any result.
	return c, cmp.Or(c.Err(), ctx.Err(), err, c.Stop())
}

func (c *Cluster) measure(ctx context.Context, rig Rig, load bench.Config) (m Measurement, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var meter sync.WaitGroup
	var meterErr, profileErr error
	var diskRate float64
	load.Started = func() {
		meter.Go(func() { m.Cores, diskRate, meterErr = c.rates(ctx, load.Warmup, load.Duration) })
		if rig.Profile != "" {
			meter.Go(func() { profileErr = saveProfiles(ctx, c.Nodes[0].Home, rig.Profile, load.Warmup, load.Duration) })
		}
	}
	running := rig.Validators - rig.Crashed
	for _, n := range c.Nodes[running:] {
		n.Kill()
	}
	load.APIs = c.APIs()[:running]
	if m.Result, err = bench.Run(ctx, load); err != nil {
		cancel()
	}
	meter.Wait()
	if m.CommittedTPS > 0 {
		m.CPUMicrosPerTx = 1e6 * m.Cores / m.CommittedTPS
		m.DiskBytesPerTx = diskRate / float64(running) / m.CommittedTPS
	}
	if err := cmp.Or(err, meterErr, profileErr); err != nil {
		return m, err
	}
	return m, confirm(ctx, c.Nodes[:running], load.Workload, m.Committed)
}

// rates returns how many cores the nodes keep busy, and how many bytes a second
// they write, in a window that opens after a delay.
func (c *Cluster) rates(ctx context.Context, delay, window time.Duration) (cores, written float64, err error) {
	before, opened, err := c.usageAfter(ctx, delay)
	if err != nil {
		return 0, 0, err
	}
	after, closed, err := c.usageAfter(ctx, window)
	if err != nil {
		return 0, 0, err
	}
	seconds := closed.Sub(opened).Seconds()
	return (after.CPU - before.CPU).Seconds() / seconds, float64(after.Written-before.Written) / seconds, nil
}

func (c *Cluster) usageAfter(ctx context.Context, wait time.Duration) (Usage, time.Time, error) {
	if err := Sleep(ctx, wait); err != nil {
		return Usage{}, time.Time{}, err
	}
	usage, err := c.Usage()
	return usage, time.Now(), err
}
