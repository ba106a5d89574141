package home

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// Init writes a home that has no network yet, so that its peer ID can go into
// a genesis. Like [Create], it never replaces a file.
func Init(dir string, config Config, seed [32]byte) (*Home, error) {
	return create(&Home{Dir: dir, Config: config, Seed: seed})
}

// Install gives a home its network, and adds peers to its bootstrap list. It
// can be repeated, but refuses a network other than the one that the home has.
func (h *Home) Install(g *genesis.Genesis, peers []string) error {
	if err := g.Validate(); err != nil {
		return err
	}
	if h.Genesis != nil && h.Genesis.ID() != g.ID() {
		return fmt.Errorf("%s is of network %s, and this genesis of network %s: use another home or, to leave the old network, move its data directory and its %s away",
			h.Dir, h.Genesis.ID(), g.ID(), GenesisFile)
	}
	// The peers go first, so that a home with a genesis is complete.
	if h.Config.AddPeers(peers) {
		if err := h.SaveConfig(); err != nil {
			return err
		}
	}
	if h.Genesis == nil {
		if err := WriteGenesis(filepath.Join(h.Dir, GenesisFile), g); err != nil {
			return err
		}
		h.Genesis = g
	}
	return nil
}

// AddPeers extends the bootstrap list, and reports whether any peer was new.
func (c *Config) AddPeers(peers []string) (added bool) {
	for _, p := range peers {
		if !slices.Contains(c.P2P.Bootstrap, p) {
			c.P2P.Bootstrap, added = append(slices.Clip(c.P2P.Bootstrap), p), true
		}
	}
	return added
}

// WriteGenesis writes a valid genesis to a file that must not exist yet.
func WriteGenesis(path string, g *genesis.Genesis) error {
	err := createFiles(filepath.Dir(path), []file{{filepath.Base(path), g.Encode(), 0o644}})
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s: %w, and is never replaced: move it away first", path, fs.ErrExist)
	}
	return err
}
