package testnet

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/experiment"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

func newBench(ui Console) *cobra.Command {
	var load bench.Config
	var rig experiment.Rig
	var readLatency func() (*sim.Matrix, error)
	cmd := &cobra.Command{
		Use: "bench", Short: "Start validator processes, load them through the API, and measure",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("api") {
				return benchRunning(cmd, ui, load)
			}
			if err := checkEpoch(rig.Epoch); err != nil {
				return err
			}
			if (rig.Faults.Count == 0) != (rig.Faults.Behaviour == "") {
				return errors.New("--faulty and --behaviour go together: give both, or neither")
			}
			err := findBinaries(&rig)
			if err != nil {
				return err
			}
			if rig.Latency, err = readLatency(); err != nil {
				return err
			}
			load.Progress = cmd.ErrOrStderr()
			m, err := experiment.Measure(cmd.Context(), rig, load)
			if err != nil {
				return err
			}
			return ui.Print(cmd, m, benchRows(m)...)
		},
	}
	registerLoad(cmd, &rig, &load, 10_000, 30*time.Second)
	cmd.Flags().StringVar(&rig.Profile, "profile", "", "`directory` for the CPU and heap profiles and the metrics of node0")
	cmd.Flags().BoolVar(&rig.Restart, "restart", false, "after the load, kill and start each validator, and time that")
	registerFaults(cmd, &rig, 0)
	cmd.Flags().StringVar((*string)(&rig.Faults.Behaviour), "behaviour", "", "`name` of what the faulty validators do, such as twin-chains, one-peer or flood")
	readLatency = registerLinkLatency(cmd)
	registerEpoch(cmd, &rig.Epoch)
	registerRunning(cmd, &load)
	ui.OfferJSON(cmd)
	cmd.AddCommand(newBenchSweep(ui), newBenchPlot(), newBenchCatchUp(ui), newBenchJoin(ui), newBenchLight(ui), newBenchFaulty(ui), newBenchMember())
	return cmd
}

func registerLoad(cmd *cobra.Command, rig *experiment.Rig, load *bench.Config, rate int, window time.Duration) {
	flags := cmd.Flags()
	flags.IntVar(&rig.Validators, "validators", cluster.DefaultValidators, "number of validators")
	flags.IntVar(&load.Rate, "rate", rate, "transactions a second, over all validators")
	flags.IntVar(&load.Size, "size", 512, "bytes in each transaction of the data workload")
	flags.DurationVar(&load.Duration, "duration", window, "length of the measured window")
	flags.DurationVar(&load.Warmup, "warmup", 2*time.Second, "time under load before the window")
	flags.StringVar((*string)(&load.Workload), "workload", string(bench.Data), "what to send: data, or transfer for signed transfers of coins")
	flags.IntVar(&rig.Crashed, "crashed", 0, "validators to kill before the load starts")
}

func loadRows(r bench.Result) []row {
	return []row{
		figure("offered_tps", r.OfferedTPS), figure("committed_tps", r.CommittedTPS),
		figure("p50_ms", r.P50), figure("p95_ms", r.P95), figure("p99_ms", r.P99),
		{"accepted", r.Accepted}, {"committed", r.Committed}, {"rejected", r.Rejected}, {"lost", r.Lost},
		{"failed", r.Failed}, {"unsent", r.Unsent}, {"duplicates", r.Duplicates},
	}
}

func benchRows(m experiment.Measurement) []row {
	rows := append(loadRows(m.Result),
		figure("peak_rss_mib", m.PeakRSSMiB), figure("cpu_us_per_tx", m.CPUMicrosPerTx), figure("disk_bytes_per_tx", m.DiskBytesPerTx),
		row{"cores", fmt.Sprintf("%.2f", m.Cores)})
	if len(m.Honest) > 0 {
		rows = append(rows, row{"faulty_cores", fmt.Sprintf("%.2f", m.FaultyCores)}, row{"misdeeds", m.Misdeeds})
	}
	for i, b := range m.Honest {
		rows = append(rows, row{fmt.Sprint("node", i), fmt.Sprintf("%.1f MiB at the peak, %.0f leader timeouts, %.0f blocks fetched, %.0f equivocators",
			b.PeakRSSMiB, b.LeaderTimeouts, b.Fetched, b.Equivocators)})
	}
	if m.Ready > 0 {
		rows = append(rows, figure("restart_ms", m.Answering), figure("restart_ready_ms", m.Ready))
	}
	return rows
}

func figure(name string, value float64) row { return row{name, fmt.Sprintf("%.1f", value)} }
