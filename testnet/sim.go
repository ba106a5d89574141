package testnet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const bytesPerMbit = 1e6 / 8

func newSim(ui Console) *cobra.Command {
	var plan simFlags
	cmd := &cobra.Command{
		Use: "sim", Short: "Run a whole network in virtual time, check it, and measure it",
		Example: "  mysticeti sim --validators 10 --crashed 3\n  mysticeti sim --random --seed 42",
		RunE: func(cmd *cobra.Command, _ []string) error {
			scenario, err := plan.scenario(cmd)
			if err != nil {
				return err
			}
			result, err := sim.RunContext(cmd.Context(), scenario)
			if violation := (*sim.Violation)(nil); err != nil && !errors.As(err, &violation) {
				return err
			}
			return cmp.Or(err, ui.Print(cmd, result, simRows(result)...)) // prints after a violation too
		},
	}
	plan.register(cmd.Flags())
	ui.OfferJSON(cmd)
	cmd.MarkFlagsMutuallyExclusive("crashed", "crashed-list")
	cmd.AddCommand(newSimSoak(ui))
	return cmd
}

// simFlags is a scenario, and the flags that do not map straight onto its fields.
type simFlags struct {
	base                sim.Scenario
	validators, crashed int
	latency             string
	mbits               float64
	random              bool
}

func (f *simFlags) register(flags *pflag.FlagSet) {
	f.base = sim.Default(0)
	s := &f.base
	flags.IntVar(&f.validators, "validators", cluster.DefaultValidators, "number of validators")
	flags.StringVar(&f.latency, "latency", "", "CSV `file` of round trips between regions, in ms (default: a model of 13 regions)")
	flags.IntVar(&f.crashed, "crashed", 0, "how many validators never start, taken from the last")
	flags.IntSliceVar(&s.Crashed, "crashed-list", nil, "which validators never start, counting from 0, as in 0,4,7")
	flags.IntVar(&s.Rate, "rate", s.Rate, "transactions a second, over all validators")
	flags.IntVar(&s.Payments.Rate, "transfers", 100, "signed transfers a second besides, for the latencies of the fast path")
	flags.IntVar(&s.TxSize, "size", s.TxSize, "bytes in each transaction")
	flags.DurationVar(&s.Duration, "duration", s.Duration, "virtual time under load")
	flags.Uint64Var(&s.Seed, "seed", s.Seed, "decides every random choice")
	flags.Float64Var(&s.Network.Jitter, "jitter", s.Network.Jitter, "adds up to this fraction to each message's delay")
	flags.Float64Var(&s.Network.Loss, "loss", s.Network.Loss, "chance that a message is dropped, from 0 to 1")
	flags.Float64Var(&f.mbits, "bandwidth", s.Network.Bandwidth/bytesPerMbit, "each validator's outbound Mbit/s, or 0 for no limit")
	flags.BoolVar(&f.random, "random", false, "make the whole scenario, with faults and adversaries, from --seed")
}

func (f *simFlags) scenario(cmd *cobra.Command) (sim.Scenario, error) {
	if f.random {
		return f.randomScenario(cmd)
	}
	s := f.base
	s.Stakes, s.Network.Bandwidth = sim.Default(f.validators).Stakes, f.mbits*bytesPerMbit
	if f.crashed < 0 || f.crashed > len(s.Stakes) {
		return s, fmt.Errorf("--crashed is %d: use 0 or more, and under a third of the validators", f.crashed)
	}
	for i := range f.crashed {
		s.Crashed = append(s.Crashed, len(s.Stakes)-1-i)
	}
	if !cmd.Flags().Changed("latency") {
		return s, nil
	}
	var err error
	s.Network.Latency, err = readMatrix(f.latency)
	return s, err
}

// readMatrix reads the file of a flag --latency.
func readMatrix(path string) (*sim.Matrix, error) {
	text, err := textfile.Read(path, sim.MaxMatrixBytes)
	if err != nil {
		return nil, fmt.Errorf("--latency: %w", err)
	}
	m, err := sim.ParseMatrix(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func (f *simFlags) randomScenario(cmd *cobra.Command) (s sim.Scenario, err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"random", "seed", "json"}, flag.Name) {
			err = fmt.Errorf("--random takes everything from the seed: leave out --%s", flag.Name)
		}
	})
	if err != nil {
		return s, err
	}
	s = sim.Random(f.base.Seed)
	for _, line := range s.Describe() {
		fmt.Fprintln(cmd.ErrOrStderr(), line)
	}
	return s, nil
}

func simRows(r sim.Result) []row {
	return []row{
		{"agreement", r.Agreement}, figure("committed_tps", r.CommittedTPS), figure("p50_ms", r.P50), figure("p95_ms", r.P95),
		figure("executed_p50_ms", r.ExecutedP50), figure("executed_p95_ms", r.ExecutedP95),
		figure("final_p50_ms", r.FinalP50), figure("final_p95_ms", r.FinalP95),
		{"commits", r.Commits}, {"rounds", r.Rounds}, {"slots", r.Slots}, {"trace_digest", r.TraceDigest},
	}
}
