package testnet

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/remote"
)

func newRemote(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "remote", Short: "Run a network on many machines, through your own ssh"}
	cmd.AddCommand(newRemoteRun(ui), newRemoteInstall(ui), newRemoteFound(ui), newRemoteStart(), newRemoteStatus(ui), newRemoteCrash(), newRemoteLoad(ui), newRemoteCollect(),
		plainStep("stop", "Stop the validators, and keep their data", (*remote.Fleet).Stop),
		plainStep("teardown", "Stop what was started, and delete the keys, data and binary", (*remote.Fleet).Teardown),
		newRemoteScrape())
	cmd.Example = "  mysticeti remote run --hosts hosts.txt --rate 20000 --crashed 1"
	return cmd
}

// remoteStep returns a command that works on the hosts of a file.
func remoteStep(use, summary string, step func(*cobra.Command, *remote.Fleet) error) *cobra.Command {
	var o remote.Options
	cmd := &cobra.Command{
		Use: use + " --hosts FILE", Short: summary,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.Hosts == "" {
				return errors.New("give --hosts, a file with one SSH destination a line")
			}
			o.Progress = cmd.ErrOrStderr()
			fleet, err := remote.Open(o)
			if err != nil {
				return err
			}
			return step(cmd, fleet)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.Hosts, "hosts", "", "`file` with a line for each validator: DESTINATION [ADDRESS] [PORT]")
	flags.StringVar(&o.SSHConfig, "ssh-config", "", "`file` for ssh to read in place of your own config")
	flags.StringVar(&o.Dir, "dir", "", "`directory` on each host in which ours is made (default: where ssh logs in)")
	flags.IntVar(&o.Parallel, "parallel", 8, "most hosts to work on at once")
	flags.DurationVar(&o.Timeout, "timeout", 2*time.Minute, "limit for each command on each host, and for the network to get ready")
	return cmd
}

func plainStep(use, summary string, step func(*remote.Fleet, context.Context) error) *cobra.Command {
	return remoteStep(use, summary, func(cmd *cobra.Command, f *remote.Fleet) error { return step(f, cmd.Context()) })
}

func newRemoteInstall(ui Console) *cobra.Command {
	var binary string
	cmd := remoteStep("install", "Copy the binary to each host", func(cmd *cobra.Command, f *remote.Fleet) error {
		path, err := binaryOrSelf(binary)
		if err != nil {
			return err
		}
		checksum, err := f.Install(cmd.Context(), path)
		if err != nil {
			return err
		}
		return ui.Print(cmd, map[string]string{"sha256": checksum}, row{"sha256", checksum})
	})
	registerBinary(cmd, &binary)
	ui.OfferJSON(cmd)
	return cmd
}

func newRemoteFound(ui Console) *cobra.Command {
	var epoch time.Duration
	cmd := remoteStep("found", "Make a key on each host, and give all of them a genesis", func(cmd *cobra.Command, f *remote.Fleet) error {
		if err := checkEpoch(epoch); err != nil {
			return err
		}
		if !cmd.Flags().Changed("epoch-duration") {
			epoch = 0 // a default must not contradict an existing network
		}
		network, err := f.Found(cmd.Context(), epoch)
		if err != nil {
			return err
		}
		return ui.Print(cmd, map[string]string{"network": network.String()}, row{"network", network})
	})
	registerEpoch(cmd, &epoch)
	ui.OfferJSON(cmd)
	return cmd
}

func newRemoteStart() *cobra.Command {
	var settings []string
	cmd := remoteStep("start", "Start the validators that are not running, and wait until all are ready", func(cmd *cobra.Command, f *remote.Fleet) error {
		return f.Start(cmd.Context(), settings)
	})
	registerRemoteSettings(cmd, &settings)
	return cmd
}

func newRemoteStatus(ui Console) *cobra.Command {
	cmd := remoteStep("status", "Show each host's state and progress", func(cmd *cobra.Command, f *remote.Fleet) error {
		all, err := f.Status(cmd.Context())
		rows := []row{{"host", "state", "ready", "epoch", "round", "commit", "peers"}}
		for _, s := range all {
			if n := s.Node; n != nil {
				rows = append(rows, row{s.Host, s.State, n.Ready, n.Epoch, n.Round, n.CommitIndex, n.Peers})
			} else {
				rows = append(rows, row{s.Host, s.State, "-", "-", "-", "-", "-", s.Problem})
			}
		}
		return cmp.Or(err, ui.Print(cmd, all, rows...))
	})
	ui.OfferJSON(cmd)
	return cmd
}

func newRemoteCrash() *cobra.Command {
	cmd := remoteStep("crash N|HOST...", "Kill the last N validators of the file, or those named", func(cmd *cobra.Command, f *remote.Fleet) error {
		_, err := f.Crash(cmd.Context(), cmd.Flags().Args())
		return err
	})
	cmd.Args = cobra.ArbitraryArgs
	return cmd
}

func newRemoteCollect() *cobra.Command {
	var dir string
	cmd := remoteStep("collect", "Fetch each host's log, metrics and status", func(cmd *cobra.Command, f *remote.Fleet) error {
		return f.Collect(cmd.Context(), outOrNew(dir))
	})
	registerOut(cmd, &dir)
	return cmd
}

func registerBinary(cmd *cobra.Command, binary *string) {
	cmd.Flags().StringVar(binary, "binary", "", "the `file` to install, built for the hosts (default: this program)")
}

func binaryOrSelf(binary string) (string, error) {
	if binary != "" {
		return binary, nil
	}
	return os.Executable()
}

func registerRemoteSettings(cmd *cobra.Command, settings *[]string) {
	cmd.Flags().StringArrayVar(settings, "set", nil, "`KEY=VALUE` that overrides config.toml, such as log.level=debug; may be repeated")
}

func registerOut(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "out", "", "local `directory` for logs and metrics (default: remote-DATE-TIME)")
}

func outOrNew(dir string) string { return cmp.Or(dir, time.Now().Format("remote-20060102-150405")) }
