package testnet

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/experiment"
)

const maxCurveBytes = 1 << 20

func newBenchSweep(ui Console) *cobra.Command {
	var load bench.Config
	var maxP50 time.Duration
	var plot string
	rig := experiment.Rig{Epoch: cluster.DefaultEpoch}
	cmd := &cobra.Command{
		Use: "sweep", Short: "Find the highest rate that is sustained, on a new network for each rate",
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if rig.Binary, err = os.Executable(); err != nil {
				return err
			}
			name := fmt.Sprintf("mysticeti, %d validators", rig.Validators)
			curve, err := bench.Sweep(name, load.Rate, maxP50.Seconds()*1000, func(rate int) (bench.Result, error) {
				load.Rate = rate
				m, err := experiment.Measure(cmd.Context(), rig, load)
				if err == nil {
					fmt.Fprintf(cmd.ErrOrStderr(), "offered %7d/s: %7.0f/s committed, p50 %6.1f ms, %d refused\n", rate, m.CommittedTPS, m.P50, m.Rejected)
				}
				return m.Result, err
			})
			if err == nil {
				err = ui.Print(cmd, curve, figure("best_tps", curve.BestTPS))
			}
			if err != nil || plot == "" {
				return err
			}
			return writePlot(cmd, plot, curve)
		},
	}
	registerLoad(cmd, &rig, &load, 1000, 10*time.Second)
	cmd.Flags().Lookup("rate").Usage = "the first rate, in transactions a second"
	cmd.Flags().DurationVar(&maxP50, "max-p50", time.Second, "the highest median latency that counts as sustained")
	cmd.Flags().StringVar(&plot, "plot", "", "SVG `file` for latency against throughput")
	ui.OfferJSON(cmd)
	return cmd
}

func newBenchPlot() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use: "plot FILE...", Short: `Draw the results of "bench sweep --json" in one SVG`, Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			curves := make([]bench.Curve, len(files))
			for i, file := range files {
				text, err := textfile.Read(file, maxCurveBytes)
				if err != nil {
					return err
				}
				if err := json.Unmarshal(text, &curves[i]); err != nil {
					return fmt.Errorf("%s is not what \"bench sweep --json\" prints: %w", file, err)
				}
			}
			return writePlot(cmd, path, curves...)
		},
	}
	cmd.Flags().StringVarP(&path, "out", "o", "", "SVG `file` to write (default: standard output)")
	return cmd
}

func writePlot(cmd *cobra.Command, path string, curves ...bench.Curve) error {
	svg, err := bench.Plot(curves)
	if err != nil {
		return err
	}
	if path == "" {
		_, err = fmt.Fprint(cmd.OutOrStdout(), svg)
		return err
	}
	return os.WriteFile(path, []byte(svg), 0o644)
}
