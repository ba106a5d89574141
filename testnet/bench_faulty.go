package testnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/experiment"
	"github.com/mysticeti-go/mysticeti/testnet/internal/faulty"
)

const seatPoll = 10 * time.Millisecond

// registerFaults adds the flags for faulty members, but for their behaviour.
func registerFaults(cmd *cobra.Command, rig *experiment.Rig, count int) {
	flags := cmd.Flags()
	flags.IntVar(&rig.Faults.Count, "faulty", count, "validators that misbehave, and get none of the load")
	flags.DurationVar(&rig.Faults.TurnAfter, "turn-after", 0, "how long they behave well, from the start of the warm-up")
	flags.IntVar(&rig.Faults.ChainBytes, "chain-bytes", faulty.DefaultChainBytes, "size of each chain of the behaviour twin-chains")
	flags.StringVar(&rig.Binary, "node-binary", "", "another mysticeti `executable` for the validators to run, such as an earlier release")
}

// findBinaries lets this program be the faulty members, and the validators unless another was named.
func findBinaries(rig *experiment.Rig) (err error) {
	rig.Faults.Binary, err = os.Executable()
	if rig.Binary == "" {
		rig.Binary = rig.Faults.Binary
	}
	return err
}

func newBenchFaulty(ui Console) *cobra.Command {
	var load bench.Config
	var names []string
	rig := experiment.Rig{Epoch: cluster.DefaultEpoch}
	cmd := &cobra.Command{
		Use: "faulty", Short: "Measure each behaviour of a faulty member against a crashed one",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := findBinaries(&rig); err != nil {
				return err
			}
			var behaviours []faulty.Behaviour
			for _, name := range names {
				behaviours = append(behaviours, faulty.Behaviour(name))
			}
			table, err := experiment.Compare(cmd.Context(), rig, load, behaviours, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			return ui.Print(cmd, table, comparisonRows(table)...)
		},
	}
	registerLoad(cmd, &rig, &load, 20_000, 15*time.Second)
	registerFaults(cmd, &rig, 1)
	cmd.Flags().StringSliceVar(&names, "behaviour", nil, "`names` of the behaviours to measure (default: all)")
	ui.OfferJSON(cmd)
	return cmd
}

func comparisonRows(table []experiment.Comparison) []row {
	rows := []row{{"behaviour", "committed_tps", "p50_ms", "p99_ms", "peak_rss_mib", "faulty_cores", "against", "tps_ratio", "p50_ratio", "misses"}}
	for _, c := range table {
		r := row{c.Behaviour, fmt.Sprintf("%.0f", c.CommittedTPS), fmt.Sprintf("%.1f", c.P50), fmt.Sprintf("%.0f", c.P99),
			fmt.Sprintf("%.0f", c.PeakRSSMiB), fmt.Sprintf("%.2f", c.FaultyCores)}
		if c.Against != "" {
			r = append(r, c.Against, fmt.Sprintf("%.2f", c.ThroughputRatio), fmt.Sprintf("%.2f", c.MedianRatio), cmp.Or(strings.Join(c.Misses, ", "), "-"))
		}
		rows = append(rows, r)
	}
	return rows
}

// newBenchMember is the process that bench starts for each faulty member.
func newBenchMember() *cobra.Command {
	var cfg faulty.Config
	var dir string
	cmd := &cobra.Command{
		Use: "member", Short: "Take one seat of a test network on loopback, and misbehave from SIGUSR1 on", Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir == "" {
				return errors.New("--home is missing: give the home of a seat in a test network")
			}
			turn, stop := signal.NotifyContext(context.Background(), experiment.TurnSignal)
			defer stop()
			h, err := home.Load(dir)
			if err != nil {
				return err
			}
			m, err := faulty.New(h, cfg)
			if err != nil {
				return err
			}
			context.AfterFunc(turn, m.Turn)
			return runMember(cmd, m)
		},
	}
	cmd.Flags().StringVar(&dir, "home", "", "`directory` of the seat")
	cmd.Flags().StringVar((*string)(&cfg.Behaviour), "behaviour", string(faulty.Honest), "`name` of the behaviour")
	cmd.Flags().IntVar(&cfg.Honest, "honest", cluster.DefaultValidators-1, "how many validators of genesis, from the first, are honest")
	cmd.Flags().IntVar(&cfg.ChainBytes, "chain-bytes", faulty.DefaultChainBytes, "size of each twin chain")
	return cmd
}

// runMember prints the count of misdeeds once the member is seated, and again at its end.
func runMember(cmd *cobra.Command, m *faulty.Member) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	var reporter sync.WaitGroup
	defer reporter.Wait()
	defer cancel()
	reporter.Go(func() {
		if wait.Until(ctx, seatPoll, func() (bool, error) { return m.Seated(), nil }) != nil {
			return
		}
		fmt.Fprintln(cmd.OutOrStdout(), m.Misdeeds())
		<-ctx.Done()
		fmt.Fprintln(cmd.OutOrStdout(), m.Misdeeds())
	})
	return m.Run(ctx)
}
