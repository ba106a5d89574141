package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet"
	"github.com/mysticeti-go/mysticeti/testnet/bench"
	"github.com/mysticeti-go/mysticeti/testnet/sim"
)

func newBench() *cobra.Command {
	var out output
	var load bench.Config
	var rig testnet.Rig
	var readLatency func() (*sim.Matrix, error)
	cmd := &cobra.Command{
		Use: "bench", Short: "Start validator processes, load them through the API, and measure", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("api") {
				return benchRunning(cmd, load, out)
			}
			if err := checkEpoch(rig.Epoch); err != nil {
				return err
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			if rig.Latency, err = readLatency(); err != nil {
				return err
			}
			rig.Binary, load.Progress = self, cmd.ErrOrStderr()
			m, err := testnet.Measure(cmd.Context(), rig, load)
			if err != nil {
				return err
			}
			return out.print(cmd, m, benchRows(m)...)
		},
	}
	registerLoad(cmd, &rig, &load, 10_000, 30*time.Second)
	cmd.Flags().StringVar(&rig.Profile, "profile", "", "`directory` for the CPU and heap profiles of node0")
	readLatency = registerLinkLatency(cmd)
	registerEpoch(cmd, &rig.Epoch)
	registerRunning(cmd, &load)
	out.register(cmd)
	cmd.AddCommand(newBenchSweep(), newBenchPlot(), newBenchCatchUp(), newBenchJoin(), newBenchLight())
	cmd.SuggestionsMinimumDistance = 2
	return cmd
}

func registerLoad(cmd *cobra.Command, rig *testnet.Rig, load *bench.Config, rate int, window time.Duration) {
	flags := cmd.Flags()
	flags.IntVar(&rig.Validators, "validators", testnet.DefaultValidators, "number of validators")
	flags.IntVar(&load.Rate, "rate", rate, "transactions a second, over all validators")
	flags.IntVar(&load.Size, "size", 512, "bytes in each transaction of the data workload")
	flags.DurationVar(&load.Duration, "duration", window, "length of the measured window")
	flags.DurationVar(&load.Warmup, "warmup", 2*time.Second, "time under load before the window")
	flags.StringVar((*string)(&load.Workload), "workload", string(bench.Data), "what to send: data, or transfer for signed transfers of coins")
	flags.IntVar(&rig.Crashed, "crashed", 0, "validators to kill before the load starts")
}

func benchRows(m testnet.Measurement) []row {
	return []row{
		figure("offered_tps", m.OfferedTPS), figure("committed_tps", m.CommittedTPS),
		figure("p50_ms", m.P50), figure("p95_ms", m.P95), figure("p99_ms", m.P99),
		figure("peak_rss_mib", m.PeakRSSMiB), figure("cpu_us_per_tx", m.CPUMicrosPerTx), figure("disk_bytes_per_tx", m.DiskBytesPerTx),
		{"cores", fmt.Sprintf("%.2f", m.Cores)},
		{"accepted", m.Accepted}, {"committed", m.Committed}, {"rejected", m.Rejected}, {"lost", m.Lost},
		{"failed", m.Failed}, {"unsent", m.Unsent}, {"duplicates", m.Duplicates},
	}
}

func figure(name string, value float64) row { return row{name, fmt.Sprintf("%.1f", value)} }
