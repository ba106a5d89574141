package testnet

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/remote"
)

func newRemoteRun(ui Console) *cobra.Command {
	var plan remote.Plan
	cmd := remoteStep("run", "Install, found, start, crash, load, collect, report and tear down", func(cmd *cobra.Command, f *remote.Fleet) (err error) {
		if err := checkEpoch(plan.Epoch); err != nil {
			return err
		}
		if plan.Binary, err = binaryOrSelf(plan.Binary); err != nil {
			return err
		}
		plan.Out = outOrNew(plan.Out)
		r, err := f.Run(cmd.Context(), plan)
		if r == nil {
			return err
		}
		rows := []row{
			{"network", r.Network}, {"sha256", r.Checksum}, {"validators", r.Validators},
			{"crashed", cmp.Or(strings.Join(r.Crashed, ", "), "none")}, {"collected", r.Out}, {},
		}
		return cmp.Or(err, ui.Print(cmd, r, append(rows, remoteLoadRows(r.Load)...)...))
	})
	cmd.Flags().IntVar(&plan.Crashed, "crashed", 0, "validators to kill before the load starts")
	registerBinary(cmd, &plan.Binary)
	registerEpoch(cmd, &plan.Epoch)
	registerRemoteSettings(cmd, &plan.Settings)
	registerRemoteLoad(cmd, &plan.Load)
	registerOut(cmd, &plan.Out)
	ui.OfferJSON(cmd)
	return cmd
}

func newRemoteLoad(ui Console) *cobra.Command {
	var load bench.Config
	cmd := remoteStep("load", "Load each running validator from its own host, and measure", func(cmd *cobra.Command, f *remote.Fleet) error {
		result, err := f.Load(cmd.Context(), load)
		if err != nil {
			return err
		}
		return ui.Print(cmd, result, remoteLoadRows(result)...)
	})
	registerRemoteLoad(cmd, &load)
	ui.OfferJSON(cmd)
	return cmd
}

func registerRemoteLoad(cmd *cobra.Command, load *bench.Config) {
	flags := cmd.Flags()
	flags.IntVar(&load.Rate, "rate", 10_000, "transactions a second, over all running validators")
	flags.IntVar(&load.Size, "size", 512, "bytes in each transaction of the data workload")
	flags.DurationVar(&load.Duration, "duration", 30*time.Second, "length of the measured window")
	flags.DurationVar(&load.Warmup, "warmup", 2*time.Second, "time under load before the window")
	flags.StringVar((*string)(&load.Workload), "workload", string(bench.Data), "what to send: data, or transfer for signed transfers of coins")
}

// remoteLoadRows has a row for each host and one for all, with bench's fields as columns.
func remoteLoadRows(load remote.Load) []row {
	rows := []row{{"host"}}
	for _, field := range loadRows(load.Result) {
		rows[0] = append(rows[0], field[0])
	}
	add := func(name string, result bench.Result) {
		r := row{name}
		for _, field := range loadRows(result) {
			r = append(r, field[1])
		}
		rows = append(rows, r)
	}
	for _, h := range load.Hosts {
		add(h.Host, h.Result)
	}
	add("(all)", load.Result)
	return append(rows, row{}, row{fmt.Sprintf("For (all), rates and counts are sums, and %s.", load.Percentiles)})
}
