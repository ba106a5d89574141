package testnet

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

func newTestnet(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "testnet", Short: "Make and run a network on this machine"}
	cmd.AddCommand(newTestnetInit(ui), newTestnetUp(ui), newTestnetCompose(ui))
	cmd.AddCommand(newTestnetStatus(ui), newTestnetAdd(ui), newTestnetPartition(ui), newTestnetHeal(ui), newTestnetDelay(ui), newTestnetChaos(ui))
	cmd.AddCommand(newTestnetNodeCommands(ui)...)
	return cmd
}

// testnetFlags are those of every command that may found a local network.
type testnetFlags struct {
	dir                  string
	validators, basePort int
	epoch                time.Duration
}

func (f *testnetFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.dir, "dir", cluster.DefaultDir, "`directory` for the homes node0, node1, ...")
	cmd.Flags().IntVar(&f.validators, "validators", cluster.DefaultValidators, "number of validators")
	cmd.Flags().IntVar(&f.basePort, "base-port", cluster.DefaultBasePort, "node i listens on `P`+2i (libp2p) and P+2i+1 (HTTP)")
	registerEpoch(cmd, &f.epoch)
}

func registerEpoch(cmd *cobra.Command, epoch *time.Duration) {
	cmd.Flags().DurationVar(epoch, "epoch-duration", cluster.DefaultEpoch, "how long an epoch lasts; the committee changes between epochs")
}

// checkEpoch refuses 0, which a layout takes for the default.
func checkEpoch(epoch time.Duration) error {
	if epoch <= 0 {
		return errors.New("--epoch-duration must be above zero, such as 10m")
	}
	return nil
}

// layout holds only the flags that were given, since a default must not
// contradict an existing network.
func (f *testnetFlags) layout(cmd *cobra.Command) (cluster.Layout, error) {
	var l cluster.Layout
	if f.validators < 1 || f.basePort < 1 {
		return l, errors.New("--validators and --base-port must be at least 1")
	}
	if cmd.Flags().Changed("validators") {
		l.Validators = f.validators
	}
	if cmd.Flags().Changed("base-port") {
		l.BasePort = f.basePort
	}
	if cmd.Flags().Changed("epoch-duration") {
		l.Epoch = f.epoch
	}
	return l, checkEpoch(f.epoch)
}

func printHomes(cmd *cobra.Command, ui Console, homes []*home.Home) error {
	if err := ui.Print(cmd, nil, row{"network " + homes[0].Genesis.ID().String()}); err != nil {
		return err
	}
	var rows []row
	for _, h := range homes {
		r := row{h.Dir, "http://" + h.Config.API.Listen}
		for _, address := range h.Config.P2P.Listen {
			r = append(r, address+"/p2p/"+h.ID().String())
		}
		rows = append(rows, r)
	}
	return ui.Print(cmd, nil, rows...)
}
