package main

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/join"
)

// joiner is the flags of join.
type joiner struct {
	dir      homeFlag
	settings settingFlags
	network  pinFlag
	timeout  time.Duration
	out      output
}

func newJoin() *cobra.Command {
	var j joiner
	cmd := &cobra.Command{
		Use: "join MULTIADDR...", Short: "Join a network through any of its nodes, and run until Ctrl-C or SIGTERM",
		Long: "Join makes a key and a home, fetches genesis, catches up, and runs as a follower. Run it again to resume.\n" +
			"The flags of the first run are kept in config.toml. Later ones hold for that run.",
		Example: "  mysticeti join /dns4/node.example.org/tcp/26700/p2p/12D3KooW...\n  mysticeti join peers.txt",
		RunE:    j.run,
	}
	j.dir.register(cmd)
	j.settings.register(cmd)
	j.network.register(cmd)
	cmd.Flags().DurationVar(&j.timeout, "timeout", 15*time.Second, "how long to wait for genesis")
	j.out.register(cmd)
	return cmd
}

func (j *joiner) run(cmd *cobra.Command, args []string) error {
	if j.timeout <= 0 {
		return misuse("--timeout is %s, and must be above zero", j.timeout)
	}
	peers, err := readAddresses(args)
	if err := cmp.Or(err, j.dir.check()); err != nil {
		return halt.InSettings(err)
	}
	live := newProgress(cmd.ErrOrStderr())
	defer live.close()
	config := join.Config{
		Dir: j.dir.dir, Peers: peers, Network: j.network.id, Timeout: j.timeout,
		Environ: os.Environ(), Settings: j.settings.apply, Note: live.note,
		Options: func(h *home.Home) (node.Options, error) { return nodeOptions(live, h) },
	}
	var h *home.Home
	n, err := startOrGiveUp(cmd.Context(), func() (n *node.Node, err error) {
		n, h, err = join.Start(cmd.Context(), config)
		return n, err
	})
	if err != nil {
		return err
	}
	if err := j.introduce(cmd, h, n); err != nil {
		return cmp.Or(n.Close(), err)
	}
	followProgress(cmd.Context(), live, n)
	return n.Close()
}

// joined is what join prints once the node runs.
type joined struct {
	identity
	Network string `json:"network"`
	Home    string `json:"home"`
	API     string `json:"api"`
}

func (j *joiner) introduce(cmd *cobra.Command, h *home.Home, n *node.Node) error {
	self := joined{identity{h.ID(), append([]string{}, n.Status().Addresses...)}, h.Genesis.ID().String(), h.Dir, "http://" + n.APIAddress()}
	rows := []row{{"network", self.Network}, {"home", self.Home}, {"peer ID", self.ID}, {"API", self.API}}
	for _, address := range self.Addresses {
		rows = append(rows, row{"address", address})
	}
	return j.out.print(cmd, self, rows...)
}
