package testnet

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/chaos"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

type chaosFlags struct {
	chaos.Config
	validators int
	dir        string
}

func newTestnetChaos(ui Console) *cobra.Command {
	var f chaosFlags
	cmd := &cobra.Command{
		Use: "chaos", Short: "Break a network at random under load, then check it from outside",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.Flags().Changed("seed") {
				f.Seed = uint64(rand.Uint32())
			}
			f.Progress = cmd.ErrOrStderr()
			report, kept, err := f.run(cmd)
			if report.Nodes == 0 && kept == "" {
				return err // it never began
			}
			printErr := ui.Print(cmd, report, chaosRows(report)...)
			if err != nil && kept != "" {
				ui.Note(fmt.Sprintf("The network is kept in %s. To replay the faults:", kept))
				ui.Note(f.replay(cmd))
			}
			return cmp.Or(err, printErr)
		},
	}
	flags := cmd.Flags()
	flags.Uint64Var(&f.Seed, "seed", 0, "fixes the faults (default: a random one)")
	flags.DurationVar(&f.Duration, "duration", time.Minute, "for how long new faults begin")
	flags.IntVar(&f.validators, "validators", cluster.DefaultValidators, "number of validators in the temporary network")
	flags.StringVar(&f.dir, "dir", "", "break the running network in this `directory`, and wipe its nodes, in place of a temporary one")
	ui.OfferJSON(cmd)
	return cmd
}

func (f chaosFlags) run(cmd *cobra.Command) (report chaos.Report, kept string, err error) {
	if !cmd.Flags().Changed("dir") {
		self, err := os.Executable()
		if err != nil {
			return report, "", err
		}
		return chaos.RunFresh(cmd.Context(), self, f.validators, f.Config)
	}
	if f.dir == "" || cmd.Flags().Changed("validators") {
		return report, "", errors.New("--dir names a network that runs already: give its directory, and no --validators")
	}
	net, err := openNetwork(cmd.Context(), f.dir)
	if err != nil {
		return report, "", err
	}
	report, err = chaos.Run(cmd.Context(), net, f.Config)
	if report.Nodes > 0 {
		kept = f.dir
	}
	return report, kept, err
}

func (f chaosFlags) replay(cmd *cobra.Command) string {
	where := fmt.Sprint("--validators ", f.validators)
	if f.dir != "" {
		where = "--dir '" + strings.ReplaceAll(f.dir, "'", `'\''`) + "'"
	}
	return fmt.Sprintf("%s --seed %d --duration %s %s", cmd.CommandPath(), f.Seed, f.Duration, where)
}

func chaosRows(r chaos.Report) []row {
	var faults []string
	for _, kind := range chaos.Kinds {
		faults = append(faults, fmt.Sprintf("%d %s", r.Faults[kind], kind))
	}
	return []row{
		{"passed", r.Passed}, {"seed", r.Seed}, figure("seconds", r.Seconds), {"nodes", r.Nodes}, {"faults", strings.Join(faults, ", ")},
		{"commits", r.Commits}, {"epochs", r.Epochs}, {"data", r.Data}, {"transfers", r.Transfers}, {"heals", r.Heals}, {"outages", r.Outages},
	}
}
