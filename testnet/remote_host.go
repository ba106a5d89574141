package testnet

// These are the commands that "remote" runs on its hosts.

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
)

const scrapeTimeout = 30 * time.Second

// registerRunning gives bench the flags for nodes that are running already.
func registerRunning(cmd *cobra.Command, load *bench.Config) {
	cmd.Flags().StringArrayVar(&load.APIs, "api", nil, "`URL` of a running node to load, instead of starting a network; may be repeated")
	cmd.Flags().Bool("cue", false, "with --api, print a line when prepared, and begin on reading one")
	cmd.Flags().Lookup("cue").Hidden = true
}

// benchRunning is "bench --api". It cannot see what the nodes' processes use.
func benchRunning(cmd *cobra.Command, ui Console, load bench.Config) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if !slices.Contains([]string{"api", "cue", "rate", "size", "duration", "warmup", "workload", "json"}, f.Name) {
			err = fmt.Errorf("--%s is for a network that bench starts itself: leave it out, or --api", f.Name)
		}
	})
	if err != nil {
		return err
	}
	ctx, abort := context.WithCancelCause(cmd.Context())
	defer abort(nil)
	load.Progress = cmd.ErrOrStderr()
	if cmd.Flags().Changed("cue") {
		load.Started = func() {
			fmt.Fprintln(cmd.OutOrStdout(), "prepared")
			if _, err := bufio.NewReader(cmd.InOrStdin()).ReadSlice('\n'); err != nil {
				abort(errors.New("the cue to begin never came"))
			}
		}
	}
	result, err := bench.Run(ctx, load)
	if err != nil {
		return err
	}
	return ui.Print(cmd, result, loadRows(result)...)
}

// newRemoteScrape spares the hosts from needing curl.
func newRemoteScrape() *cobra.Command {
	return &cobra.Command{
		Use: "scrape HOST:PORT", Short: "Print a node's metrics", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithTimeout(cmd.Context(), scrapeTimeout)
			defer cancel()
			metrics, err := bench.Download(ctx, "http://"+args[0]+"/metrics")
			if err == nil {
				_, err = cmd.OutOrStdout().Write(metrics)
			}
			return err
		},
	}
}
