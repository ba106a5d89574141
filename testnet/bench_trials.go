package testnet

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/experiment"
)

// newTrial returns a command that measures something on a network under load.
func newTrial[R any](ui Console, name, summary string, rate int, epoch time.Duration,
	measure func(context.Context, experiment.Trial) (R, error), rows func(R) []row,
) *cobra.Command {
	var t experiment.Trial
	cmd := &cobra.Command{
		Use: name, Short: summary,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := checkEpoch(t.Epoch); err != nil {
				return err
			}
			if t.Binary, err = os.Executable(); err != nil {
				return err
			}
			t.Progress = cmd.ErrOrStderr()
			result, err := measure(cmd.Context(), t)
			if err != nil {
				return err
			}
			return ui.Print(cmd, result, rows(result)...)
		},
	}
	cmd.Flags().IntVar(&t.Validators, "validators", cluster.DefaultValidators, "number of validators")
	cmd.Flags().IntVar(&t.Rate, "rate", rate, "transactions a second, over all validators")
	cmd.Flags().IntVar(&t.Size, "size", 512, "bytes in each transaction")
	cmd.Flags().DurationVar(&t.Epoch, "epoch-duration", epoch, "how long an epoch lasts")
	ui.OfferJSON(cmd)
	return cmd
}

func newBenchCatchUp(ui Console) *cobra.Command {
	var down time.Duration
	cmd := newTrial(ui, "catchup", "Kill a validator under load, and time its return to the tip", 20_000, cluster.DefaultEpoch,
		func(ctx context.Context, t experiment.Trial) (experiment.Arrival, error) { return t.CatchUp(ctx, down) }, arrivalRows)
	cmd.Flags().DurationVar(&down, "down", time.Minute, "how long the validator stays down")
	return cmd
}

func newBenchJoin(ui Console) *cobra.Command {
	var epochs int
	cmd := newTrial(ui, "join", "Time a newcomer's way to the tip of a network under load", 2000, 3*time.Second,
		func(ctx context.Context, t experiment.Trial) (experiment.Arrival, error) { return t.Join(ctx, epochs) }, arrivalRows)
	cmd.Flags().IntVar(&epochs, "epochs", 20, "how old the network is when the newcomer starts")
	return cmd
}

func newBenchLight(ui Console) *cobra.Command {
	var a experiment.Audience
	cmd := newTrial(ui, "light", "Measure a light client, and what many of them cost the validators", 10_000, cluster.DefaultEpoch,
		func(ctx context.Context, t experiment.Trial) (experiment.LightCost, error) { return t.Light(ctx, a) }, lightRows)
	cmd.Flags().IntVar(&a.Clients, "clients", 50, "number of light clients, each a process")
	cmd.Flags().IntVar(&a.Followers, "followers", 2, "number of followers that serve them")
	cmd.Flags().DurationVar(&a.Window, "duration", 15*time.Second, "length of each of the three windows")
	return cmd
}

func arrivalRows(a experiment.Arrival) []row {
	return []row{
		{"seconds", fmt.Sprintf("%.2f", a.Seconds)}, {"commits_behind", a.Behind}, {"epoch", a.Epoch}, {"earliest_index", a.Earliest},
		figure("before_tps", a.BeforeTPS), figure("during_tps", a.DuringTPS), figure("peak_rss_mib", a.PeakRSSMiB),
	}
}

func lightRows(c experiment.LightCost) []row {
	rows := []row{
		{"clients"}, {"p50_ms"}, {"p95_ms"}, {"peak_rss_mib"}, {"client_bytes_per_s"},
		{"validator_out_bytes_per_s"}, {"commits_per_s"}, {"committed_tps"},
	}
	for _, p := range []experiment.Phase{c.None, c.One, c.All} {
		rows[0] = append(rows[0], p.Clients)
		for i, value := range []float64{p.P50, p.P95, p.PeakRSSMiB, p.ClientBytes, p.ValidatorBytes, p.CommitsPerSecond, p.CommittedTPS} {
			rows[i+1] = append(rows[i+1], fmt.Sprintf("%.1f", value))
		}
	}
	return append(rows, figure("validator_out_increase_percent", c.IncreasePercent))
}
