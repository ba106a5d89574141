package join

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/internal/ports"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const (
	defaultTimeout = 15 * time.Second
	// recheckTimeout is all that a peer that is down can delay a home that has its genesis.
	recheckTimeout = 3 * time.Second
	startAttempts  = 5
)

// Config says where a node lives and which network it joins. Only Dir is
// required, and Peers until the home has a network.
type Config struct {
	// Dir is the home: a new directory, one from [home.Init], or one that has joined before.
	Dir string
	// Peers are up to 32 addresses of the network's nodes, such as
	// /dns4/HOST/tcp/PORT/p2p/PEER_ID. The home keeps those of the first run.
	Peers []string
	// Network, if not nil, is the ID of the only network that is accepted.
	Network *block.Digest
	// Timeout bounds the wait for a genesis. The default is 15 s.
	Timeout time.Duration
	// Environ holds variables as for [home.Config.SetFromEnv]. They override the
	// home's settings, and are never stored.
	Environ []string
	// Settings returns the settings with the caller's changes, which override
	// Environ. The home keeps those of the first run, and later ones hold for
	// their run. It is called several times.
	Settings func(home.Config) (home.Config, error)
	// Options returns the node's options once the home is known, with the
	// settings in force. It is called once, just before the node starts.
	Options func(*home.Home) (node.Options, error)
	// Note gets what the user should know, such as that a peer's word was taken.
	Note func(text string)
}

// Start makes or reopens a home, and starts its node. It returns the home with
// the settings in force, and does not wait for the node to catch up. The end of
// ctx interrupts Start alone: the caller must close the node.
func Start(ctx context.Context, cfg Config) (*node.Node, *home.Home, error) {
	if cfg.Dir == "" {
		return nil, nil, errors.New("the home has no directory: set Dir")
	}
	if cfg.Timeout < 0 {
		return nil, nil, fmt.Errorf("the timeout is %s, and must not be negative", cfg.Timeout)
	}
	cfg.Timeout = cmp.Or(cfg.Timeout, defaultTimeout)
	if cfg.Settings == nil {
		cfg.Settings = func(c home.Config) (home.Config, error) { return c, nil }
	}
	if cfg.Options == nil {
		cfg.Options = func(*home.Home) (node.Options, error) { return node.Options{}, nil }
	}
	if cfg.Note == nil {
		cfg.Note = func(string) {}
	}
	peers, err := parseContacts(cfg.Peers)
	if err != nil {
		return nil, nil, halt.Settings.Mark(err)
	}
	h, err := home.Read(cfg.Dir)
	switch {
	case err == nil && h.Genesis != nil:
		err = cfg.resume(ctx, h, peers)
	case err == nil || errors.Is(err, home.ErrNoHome):
		h, err = cfg.enter(ctx, h, peers)
	default:
		err = halt.InSettings(err)
	}
	if err != nil {
		return nil, nil, err
	}
	n, err := cfg.launch(h)
	if err != nil {
		return nil, nil, err
	}
	return n, h, nil
}

// enter gives a network to a home that has none, or with nil to a new one.
// Nothing is written until all that can be checked has been.
func (cfg Config) enter(ctx context.Context, h *home.Home, peers contacts) (*home.Home, error) {
	if len(peers) == 0 {
		return nil, halt.Settings.Mark(errors.New("give the address of a node of the network, such as /dns4/HOST/tcp/PORT/p2p/PEER_ID: its \"mysticeti status\" shows one"))
	}
	config := home.DefaultConfig()
	if h != nil {
		config = h.Config
	} else if peers.allLoopback() {
		config.P2P.Listen = []string{fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", firstPort)}
	}
	config, running, err := cfg.place(config)
	if err != nil {
		return nil, err
	}
	if err := ports.Check(running); err != nil {
		return nil, err
	}
	g, addresses, err := peers.offers(ctx, cfg.Timeout, cfg.Network).choose(cfg.Network, "--network is")
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	if config, err = cfg.Settings(config); err != nil {
		return nil, err
	}
	config.AddPeers(addresses)
	if h == nil {
		h, err = home.Create(cfg.Dir, config, g, home.NewSeed())
	} else {
		h.Config = config
		err = h.SaveConfig()
		if err == nil {
			err = h.Install(g, nil)
		}
	}
	if err == nil && cfg.Network == nil {
		cfg.Note(fmt.Sprintf("Pinned network %s (%q) on the peer's word. Compare the ID with one from a source that you trust.", g.ID(), g.Name))
	}
	return h, err
}

// resume refuses another network, and lets this run dial the peers too.
func (cfg Config) resume(ctx context.Context, h *home.Home, peers contacts) error {
	own := h.Genesis.ID()
	if cfg.Network != nil && *cfg.Network != own {
		return halt.Settings.Mark(fmt.Errorf("%s is of network %s, and --network is %s: give another --home for another network", h.Dir, own, *cfg.Network))
	}
	answers := peers.offers(ctx, min(cfg.Timeout, recheckTimeout), &own)
	_, addresses, err := answers.choose(&own, "the home "+h.Dir+" is of network")
	if err != nil && answers.anyGenesis() {
		return err
	}
	h.Config.AddPeers(addresses)
	return ctx.Err()
}

// effective returns what a node with these stored settings runs with.
func (cfg Config) effective(c home.Config) (home.Config, error) {
	if err := c.SetFromEnv(cfg.Environ); err != nil {
		return c, halt.Settings.Mark(err)
	}
	c, err := cfg.Settings(c)
	if err != nil {
		return c, halt.Settings.Mark(err)
	}
	return c, halt.Settings.Mark(c.Validate())
}

// place moves a home's ports if they are taken, and returns its settings as
// they would be stored and as it would run. The overrides are applied after
// the move, so a port that they name stays.
func (cfg Config) place(stored home.Config) (moved, running home.Config, err error) {
	if running, err = cfg.effective(stored); err != nil {
		return stored, running, err
	}
	moved = movePorts(stored)
	if len(running.P2P.Announce) > 0 {
		moved.P2P = stored.P2P // The announced port is forwarded to this one.
	}
	running, err = cfg.effective(moved)
	return moved, running, err
}

// launch starts the node, and leaves the settings in force in h. Ports cannot be
// reserved, so it tries again if another node took them in the same instant.
func (cfg Config) launch(h *home.Home) (*node.Node, error) {
	stored := h.Config
	options := sync.OnceValues(func() (node.Options, error) { return cfg.Options(h) })
	for attempt := 1; ; attempt++ {
		moved, running, err := cfg.place(stored)
		if err != nil {
			return nil, err
		}
		h.Config = running
		opts, err := options()
		if err != nil {
			return nil, err
		}
		wereFree := ports.Check(running) == nil
		n, err := node.Start(h, opts)
		if err == nil && moved.API.Listen != stored.API.Listen && moved.API.Listen == running.API.Listen {
			if err := keepPorts(h.Dir, moved); err != nil {
				cfg.Note(fmt.Sprintf("The ports have moved, and %s still has the old ones: %v.", home.ConfigFile, err))
			}
		}
		// Ports that were free both before and after did not cause the failure.
		if err == nil || attempt == startAttempts || wereFree && ports.Check(running) == nil {
			return n, err
		}
	}
}
