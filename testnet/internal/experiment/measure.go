package experiment

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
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
	// The rest is set in a run with faulty members. The fields above are then of the honest validators alone.
	Honest []Burden `json:"honest,omitzero"`
	// FaultyCores is as Cores, for the faulty members.
	FaultyCores float64 `json:"faulty_cores,omitzero"`
	// Misdeeds counts what they did, in units of the behaviour's own.
	Misdeeds int64 `json:"misdeeds,omitzero"`
}

// Measure runs a load against a new network of real processes, in a temporary
// directory and on free ports, and leaves nothing behind.
func Measure(ctx context.Context, rig Rig, load bench.Config) (m Measurement, err error) {
	if err := cmp.Or(load.Validate(), rig.Faults.validate(load.Warmup+load.Duration)); err != nil {
		return m, err
	}
	var total cluster.Usage
	c, err := rig.run(ctx, func(c *cluster.Cluster, dir string) (err error) {
		m, err = rig.measure(ctx, c, dir, load)
		if err != nil || !rig.Restart {
			return err
		}
		total, err = rig.honest(c).Usage()
		if err == nil {
			m.Restart, err = timeRestarts(ctx, rig.honest(c).Nodes)
		}
		return err
	})
	if err != nil {
		return Measurement{}, err
	}
	if !rig.Restart {
		total, err = rig.honest(c).Usage()
	}
	m.PeakRSSMiB = float64(total.PeakRSS) / (1 << 20)
	return m, err
}

func (rig Rig) measure(ctx context.Context, c *cluster.Cluster, dir string, load bench.Config) (m Measurement, err error) {
	honest := rig.honest(c)
	rest := c.Nodes[len(honest.Nodes):]
	if rig.Faults.Count == 0 {
		for _, n := range rest {
			n.Kill()
		}
		return runLoad(ctx, honest, rig.Profile, load, &culprits{})
	}
	bad := &culprits{Faults: rig.Faults, validators: rest}
	homes, err := cluster.Load(dir)
	if err == nil {
		err = bad.seat(ctx, homes[len(c.Nodes):], len(honest.Nodes))
	}
	if err == nil {
		m, err = runLoad(ctx, honest, rig.Profile, load, bad)
	}
	misdeeds, ended := bad.stop()
	m.Misdeeds = misdeeds
	if err := cmp.Or(ended, err); err != nil {
		return m, err
	}
	m.Honest = make([]Burden, len(honest.Nodes))
	for i, n := range honest.Nodes {
		if m.Honest[i], err = readBurden(ctx, n); err != nil {
			return m, err
		}
	}
	return m, nil
}

// runLoad runs a load on all the nodes, while the culprits do as they will.
func runLoad(ctx context.Context, c *cluster.Cluster, profile string, load bench.Config, bad *culprits) (m Measurement, err error) {
	ctx, cancel := context.WithCancel(ctx)
	var meter, mischief sync.WaitGroup
	defer mischief.Wait()
	defer cancel()
	var meterErr, faultyErr, profileErr error
	var diskRate float64
	load.Started = func() {
		mischief.Go(func() { bad.turn(ctx) })
		meter.Go(func() { m.Cores, diskRate, meterErr = rates(ctx, c.Usage, load.Warmup, load.Duration) })
		meter.Go(func() { m.FaultyCores, _, faultyErr = rates(ctx, bad.usage, load.Warmup, load.Duration) })
		if profile != "" {
			meter.Go(func() { profileErr = saveProfiles(ctx, c.Nodes[0].Home, profile, load.Warmup, load.Duration) })
		}
	}
	load.APIs = c.APIs()
	if m.Result, err = bench.Run(ctx, load); err != nil {
		cancel()
	}
	meter.Wait()
	if m.CommittedTPS > 0 {
		m.CPUMicrosPerTx = 1e6 * m.Cores / m.CommittedTPS
		m.DiskBytesPerTx = diskRate / float64(len(c.Nodes)) / m.CommittedTPS
	}
	if err := cmp.Or(err, meterErr, faultyErr, profileErr); err != nil {
		return m, err
	}
	return m, confirm(ctx, c.Nodes, load.Workload, m.Committed)
}

// rates returns how many cores some processes keep busy, and how many bytes a
// second they write, in a window that opens after a delay.
func rates(ctx context.Context, read func() (cluster.Usage, error), delay, window time.Duration) (cores, written float64, err error) {
	before, opened, err := usageAfter(ctx, read, delay)
	if err != nil {
		return 0, 0, err
	}
	after, closed, err := usageAfter(ctx, read, window)
	if err != nil {
		return 0, 0, err
	}
	seconds := closed.Sub(opened).Seconds()
	return (after.CPU - before.CPU).Seconds() / seconds, float64(after.Written-before.Written) / seconds, nil
}

func usageAfter(ctx context.Context, read func() (cluster.Usage, error), delay time.Duration) (cluster.Usage, time.Time, error) {
	if err := wait.For(ctx, delay); err != nil {
		return cluster.Usage{}, time.Time{}, err
	}
	usage, err := read()
	return usage, time.Now(), err
}
