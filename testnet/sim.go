package testnet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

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
			if err != nil && plan.generated {
				explain(cmd, &sim.Failure{Family: sim.GeneratedFamily, Seed: scenario.Seed, Err: err})
			}
			return cmp.Or(err, ui.Print(cmd, result, simRows(result)...)) // prints after a violation too
		},
	}
	plan.register(cmd.Flags())
	ui.OfferJSON(cmd)
	cmd.MarkFlagsMutuallyExclusive("crashed", "crashed-list")
	cmd.MarkFlagsMutuallyExclusive("crashed", "scenario")
	cmd.AddCommand(newSimSoak(ui))
	return cmd
}

// simFlags is a scenario, and the flags that do not map straight onto its fields.
type simFlags struct {
	base                sim.Scenario
	validators, crashed int
	faulty              int
	attack, latency     string
	mbits, inbound      float64
	random, generated   bool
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
	flags.Float64Var(&f.inbound, "inbound", 0, "each validator's inbound Mbit/s, or 0 for no limit")
	flags.DurationVar(&s.Processor.PerByte, "byte-cost", 0, "computing time for each byte of a block that a validator receives")
	flags.DurationVar(&s.Processor.PerSignature, "signature-cost", 0, "computing time for each signed transaction in such a block")
	flags.StringVar(&f.attack, "scenario", "", "a named scenario: "+strings.Join(sim.Attacks(), ", "))
	flags.IntVar(&f.faulty, "faulty", 0, "how many validators, taken from the last, are faulty in that scenario (default: as many as are tolerated)")
	flags.BoolVar(&f.generated, "generated", false, "make a short schedule, with scripts for the faulty members, from --seed")
	flags.BoolVar(&f.random, "random", false, "make the whole scenario, with faults and adversaries, from --seed")
}

func (f *simFlags) scenario(cmd *cobra.Command) (sim.Scenario, error) {
	if f.random {
		return f.seeded(cmd, sim.RandomFamily)
	}
	if f.generated {
		return f.seeded(cmd, sim.GeneratedFamily)
	}
	s := f.base
	s.Stakes = sim.Default(f.validators).Stakes
	s.Network.Bandwidth, s.Network.Inbound = f.mbits*bytesPerMbit, f.inbound*bytesPerMbit
	if f.crashed < 0 || f.crashed > len(s.Stakes) {
		return s, fmt.Errorf("--crashed is %d: use 0 or more, and under a third of the validators", f.crashed)
	}
	for i := range f.crashed {
		s.Crashed = append(s.Crashed, len(s.Stakes)-1-i)
	}
	if err := f.stage(cmd, &s); err != nil {
		return s, err
	}
	if !cmd.Flags().Changed("latency") {
		return s, nil
	}
	var err error
	s.Network.Latency, err = readMatrix(f.latency)
	return s, err
}

// stage adds the named scenario, if there is one.
func (f *simFlags) stage(cmd *cobra.Command, s *sim.Scenario) error {
	switch given := cmd.Flags().Changed; {
	case given("scenario") && given("faulty"):
		return s.Attack(f.attack, f.faulty)
	case given("scenario"):
		return s.Attack(f.attack, max(len(s.Stakes)-1, 0)/3)
	case given("faulty"):
		return errors.New("--faulty needs --scenario, which says what those validators do")
	}
	return nil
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

func (f *simFlags) seeded(cmd *cobra.Command, family sim.Family) (s sim.Scenario, err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{string(family), "seed", "json"}, flag.Name) {
			err = fmt.Errorf("--%s takes everything from the seed: leave out --%s", family, flag.Name)
		}
	})
	if err != nil {
		return s, err
	}
	s = family.Scenario(f.base.Seed)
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
		{"commits", r.Commits}, {"rounds", r.Rounds}, {"slots", r.Slots}, {"peak_block_bytes", r.PeakBytes}, {"trace_digest", r.TraceDigest},
	}
}
