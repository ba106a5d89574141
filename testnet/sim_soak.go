package testnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const defaultSoak = time.Minute

func newSimSoak(ui Console) *cobra.Command {
	var duration time.Duration
	var first, seeds uint64
	var generated bool
	cmd := &cobra.Command{
		Use: "soak", Short: "Run random scenarios on all cores until one fails",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if given := cmd.Flags().Changed; given("duration") && duration <= 0 || given("seeds") && seeds == 0 {
				return errors.New("that would run nothing: --duration and --seeds must be above 0")
			}
			ctx := cmd.Context()
			if duration > 0 || seeds == 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, cmp.Or(duration, defaultSoak))
				defer cancel()
			}
			family := sim.RandomFamily
			if generated {
				family = sim.GeneratedFamily
			}
			began := time.Now()
			total, err := family.Soak(ctx, first, cmp.Or(seeds, math.MaxUint64), func(r sim.SoakResult) {
				ui.Progress(fmt.Sprintf("from seed %d: %d passed in %s", first, r.Runs, time.Since(began).Round(time.Second)))
			})
			ui.Progress("")
			if failure, ok := errors.AsType[*sim.Failure](err); ok {
				explain(cmd, failure)
			}
			report := soakReport{err == nil, first, total}
			return cmp.Or(err, ui.Print(cmd, report, report.rows()...), cmd.Context().Err())
		},
	}
	flags := cmd.Flags()
	flags.DurationVar(&duration, "duration", 0, "stop after this much real time (default 1m, or no limit with --seeds)")
	flags.Uint64Var(&seeds, "seeds", 0, "stop after this many seeds")
	flags.Uint64Var(&first, "seed", 1, "the first seed")
	flags.BoolVar(&generated, "generated", false, "run the short schedules of the generated adversary, and shrink one that fails")
	ui.OfferJSON(cmd)
	return cmd
}

// explain writes what a failure shrinks to on standard error.
func explain(cmd *cobra.Command, failure *sim.Failure) {
	for _, line := range failure.Explain(cmd.Context()) {
		fmt.Fprintln(cmd.ErrOrStderr(), line)
	}
}

type soakReport struct {
	Agreement bool   `json:"agreement"`
	FirstSeed uint64 `json:"first_seed"`
	sim.SoakResult
}

func (r soakReport) rows() []row {
	m := r.Marks
	return []row{
		{"agreement", r.Agreement}, {"first_seed", r.FirstSeed}, {"runs", r.Runs},
		{"direct_commits", m.DirectCommits}, {"direct_skips", m.DirectSkips},
		{"indirect_commits", m.IndirectCommits}, {"indirect_skips", m.IndirectSkips},
		{"adopted_commits", m.AdoptedCommits}, {"reproposed_transactions", m.Reproposed},
		{"requested_blocks", m.RequestedBlocks}, {"leader_timeouts", m.LeaderTimeouts},
		{"accusations", m.Accusations}, {"lost_disks", m.LostDisks},
		{"epochs", m.Epochs}, {"new_committees", m.NewCommittees}, {"pruned_commits", m.Pruned}, {"snapshots", m.Snapshots},
		{"reloaded_blocks", m.Reloaded},
	}
}
