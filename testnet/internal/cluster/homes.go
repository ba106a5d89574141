package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func homeDir(dir string, node int) string { return filepath.Join(dir, fmt.Sprintf("node%d", node)) }

// firstHome returns the lowest-numbered home in dir, or "" if there is none.
func firstHome(dir string) string {
	for i := range block.MaxValidators {
		if _, err := os.Lstat(homeDir(dir, i)); err == nil {
			return homeDir(dir, i)
		}
	}
	return ""
}

// Init founds a network of equal stakes, in the homes dir/node0, dir/node1 and
// so on. It refuses a directory that holds a home already.
func Init(dir string, l Layout) ([]*home.Home, error) {
	l = l.withDefaults()
	if err := l.validate(); err != nil {
		return nil, err
	}
	if existing := firstHome(dir); existing != "" {
		return nil, fmt.Errorf("%s exists, and its key is never replaced: choose another directory, or delete the homes in this one", existing)
	}
	seeds := make([][32]byte, l.Validators)
	members := make([]block.Member, l.Validators)
	for i := range seeds {
		seeds[i] = home.NewSeed()
		members[i] = block.Member{ID: block.NewSigner(seeds[i]).ID(), Stake: 1}
	}
	g := genesis.New("testnet", time.Now(), members)
	g.Protocol.EpochMillis = uint64(l.Epoch.Milliseconds())
	var homes []*home.Home
	for i, seed := range seeds {
		h, err := home.Create(homeDir(dir, i), l.config(i, members), g, seed)
		if err != nil {
			// Part of a network is of no use, and would block the next attempt.
			for _, made := range homes {
				_ = os.RemoveAll(made.Dir)
			}
			return nil, err
		}
		homes = append(homes, h)
	}
	return homes, nil
}

// config lets a node bootstrap from all the others, so that none is special.
func (l Layout) config(node int, members []block.Member) home.Config {
	c := home.DefaultConfig()
	c.P2P.Listen = []string{l.p2pAddress(node)}
	c.API.Listen = l.apiAddress(node)
	c.Debug.Faults = true
	for i, m := range members {
		if i != node {
			c.P2P.Bootstrap = append(c.P2P.Bootstrap, l.p2pAddress(i)+"/p2p/"+m.ID.String())
		}
	}
	return c
}

// Load reads the homes that [Init] wrote.
func Load(dir string) ([]*home.Home, error) {
	first, err := home.Load(homeDir(dir, 0))
	if err != nil {
		return nil, err
	}
	homes := []*home.Home{first}
	for i := 1; i < len(first.Genesis.Validators); i++ {
		h, err := home.Load(homeDir(dir, i))
		if err != nil {
			return nil, err
		}
		if h.Genesis.ID() != first.Genesis.ID() {
			return nil, fmt.Errorf("%s is of network %s, and %s of network %s: give them the same %s",
				first.Dir, first.Genesis.ID(), h.Dir, h.Genesis.ID(), home.GenesisFile)
		}
		homes = append(homes, h)
	}
	return homes, nil
}

// Open loads the network in dir, or founds one if there is none. It refuses an
// existing network that contradicts the layout.
func Open(dir string, l Layout) ([]*home.Home, error) {
	if firstHome(dir) == "" {
		// Otherwise the ports would be fixed in homes that cannot run.
		if err := l.withDefaults().validate(); err != nil {
			return nil, err
		}
		if err := l.CheckPorts(); err != nil {
			return nil, fmt.Errorf("%w: stop what uses the port, or choose another base port", err)
		}
		return Init(dir, l)
	}
	homes, err := Load(dir)
	if err != nil {
		return nil, err
	}
	const remedy = "drop the flag to resume it, or choose another directory"
	if l.Validators != 0 && l.Validators != len(homes) {
		return nil, fmt.Errorf("%s holds a network of %d validators, not %d: %s", dir, len(homes), l.Validators, remedy)
	}
	if api := homes[0].Config.API.Listen; l.BasePort != 0 && api != l.apiAddress(0) {
		return nil, fmt.Errorf("%s holds a network with node0's API on %s, which does not fit base port %d: %s", dir, api, l.BasePort, remedy)
	}
	if epoch := time.Duration(homes[0].Genesis.Protocol.EpochMillis) * time.Millisecond; l.Epoch != 0 && epoch != l.Epoch.Truncate(time.Millisecond) {
		return nil, fmt.Errorf("%s holds a network with epochs of %s, not %s: %s", dir, epoch, l.Epoch, remedy)
	}
	return homes, nil
}
