package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/doctor"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// recheckTimeout is all that a peer that is down can delay a home that has its genesis.
const recheckTimeout = 3 * time.Second

// joiner takes a node from a peer's address to the tip of its network.
type joiner struct {
	dir      homeFlag
	settings settingFlags
	network  pinFlag
	timeout  time.Duration
	out      output

	live *progress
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
		return fmt.Errorf("--timeout is %s, and must be above zero", j.timeout)
	}
	peers, err := parseContacts(args)
	if err != nil {
		return err
	}
	j.live = newProgress(cmd.ErrOrStderr())
	defer j.live.close()
	h, err := j.dir.open(home.Read)
	switch {
	case err == nil && h.Genesis != nil:
		err = j.resume(cmd.Context(), h, peers)
	case err == nil || errors.Is(err, home.ErrNoHome):
		h, err = j.enter(cmd.Context(), h, peers)
	}
	if err != nil {
		return err
	}
	n, err := j.start(*h)
	if err != nil {
		return err
	}
	if err := j.introduce(cmd, h, n); err != nil {
		return cmp.Or(n.Close(), err)
	}
	followProgress(cmd.Context(), j.live, n)
	return n.Close()
}

// enter gives a network to a home that has none, or with nil to a new one.
// Nothing is written until all that can be checked has been.
func (j *joiner) enter(ctx context.Context, h *home.Home, peers contacts) (*home.Home, error) {
	if len(peers) == 0 {
		return nil, errors.New("give the address of a node of the network, such as /dns4/HOST/tcp/PORT/p2p/PEER_ID: its \"mysticeti status\" shows one")
	}
	config := home.DefaultConfig()
	if h != nil {
		config = h.Config
	} else if peers.allLoopback() {
		config.P2P.Listen = []string{fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", firstJoinPort)}
	}
	config, running, err := j.place(config)
	if err != nil {
		return nil, err
	}
	if err := doctor.FreePorts(running); err != nil {
		return nil, err
	}
	g, addresses, err := peers.offers(ctx, j.timeout, j.network).choose(j.network, "--network is")
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	if config, err = j.settings.apply(config); err != nil {
		return nil, err
	}
	config.AddPeers(addresses)
	if h == nil {
		h, err = home.Create(j.dir.dir, config, g, home.NewSeed())
	} else {
		h.Config = config
		if err = h.SaveConfig(); err == nil {
			err = h.Install(g, nil)
		}
	}
	if err == nil && !j.network.set {
		j.live.note(fmt.Sprintf("Pinned network %s (%q) on the peer's word. Compare the ID with one from a source that you trust.", g.ID(), g.Name))
	}
	return h, err
}

// resume refuses another network, and lets this run dial the peers too.
func (j *joiner) resume(ctx context.Context, h *home.Home, peers contacts) error {
	own := pinFlag{h.Genesis.ID(), true}
	if j.network.set && j.network != own {
		return fmt.Errorf("%s is of network %s, and --network is %s: give another --home for another network", h.Dir, own.id, j.network.id)
	}
	answers := peers.offers(ctx, min(j.timeout, recheckTimeout), own)
	_, addresses, err := answers.choose(own, "the home "+h.Dir+" is of network")
	if err != nil && answers.anyGenesis() {
		return err
	}
	h.Config.AddPeers(addresses)
	return ctx.Err()
}

// place moves a home's ports if they are taken, and returns it with the
// settings to run with. A port that a flag or a variable names never moves.
func (j *joiner) place(stored home.Config) (moved, running home.Config, err error) {
	if running, err = j.settings.effective(stored); err != nil {
		return stored, running, err
	}
	if moved = movePorts(stored); len(running.P2P.Announce) > 0 {
		moved.P2P = stored.P2P // the announced port is forwarded to this one
	}
	running, err = j.settings.effective(moved)
	return moved, running, err
}

// start tries again if another node took the ports in the same instant.
func (j *joiner) start(h home.Home) (*node.Node, error) {
	const attempts = 5
	stored := h.Config
	for attempt := 1; ; attempt++ {
		moved, running, err := j.place(stored)
		if err != nil {
			return nil, err
		}
		h.Config = running
		free := doctor.FreePorts(h.Config) == nil
		n, err := startNode(j.live, &h)
		if err == nil && moved.API.Listen != stored.API.Listen && moved.API.Listen == running.API.Listen {
			if err := keepPorts(h.Dir, moved); err != nil {
				j.live.note(fmt.Sprintf("The ports have moved, and %s still has the old ones: %v.", home.ConfigFile, err))
			}
		}
		if err == nil || attempt == attempts || free && doctor.FreePorts(h.Config) == nil {
			return n, err
		}
	}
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
