package doctor

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// checkFiles reports whether the home is whole enough for the other checks.
func (e *exam) checkFiles() bool {
	e.home.Dir = e.Dir
	config, genesis, key := e.checkConfig(), e.checkGenesis(), e.checkKey()
	return config && genesis && key
}

func (e *exam) checkConfig() bool {
	path := filepath.Join(e.Dir, home.ConfigFile)
	c, err := home.ReadConfig(path)
	if err == nil {
		c, err = e.Override(c)
	}
	if err == nil {
		e.addresses, err = c.P2P.Parse()
	}
	if !e.passes("config", err) {
		return false
	}
	e.home.Config = c
	if c.Debug != (home.Debug{}) {
		e.report("config", Warn, "%s is valid, but a hook of [debug] is on: switch it off outside of tests", path)
	} else {
		e.report("config", OK, "%s is valid", path)
	}
	return true
}

func (e *exam) checkGenesis() bool {
	path := filepath.Join(e.Dir, home.GenesisFile)
	g, err := home.ReadGenesis(path)
	if errors.Is(err, fs.ErrNotExist) {
		e.report("genesis", Fail, `%s is missing: run "mysticeti genesis install" or "mysticeti join"`, path)
		return false
	}
	if !e.passes("genesis", err) {
		return false
	}
	e.home.Genesis, e.members = g, g.Validators
	e.report("genesis", OK, "network %s (%q)", g.ID(), g.Name)
	return true
}

func (e *exam) checkKey() bool {
	path := filepath.Join(e.Dir, home.KeyFile)
	var err error
	e.home.Seed, err = home.ReadKey(path)
	if !e.passes("key", err) {
		return false
	}
	info, err := os.Stat(path)
	if !e.passes("key", err) {
		return false
	}
	switch mode := info.Mode().Perm(); {
	case mode&0o006 != 0:
		e.report("key", Fail, "%s has mode %04o, so every user has access to it: run chmod 600 on it", path, mode)
	case mode&0o060 != 0:
		e.report("key", Warn, "%s has mode %04o, so its group has access to it: run chmod 600 on it", path, mode)
	default:
		e.report("key", OK, "peer ID %s, for its owner only", e.home.ID())
	}
	return true
}

func (e *exam) checkSeat() {
	self := e.home.ID()
	if i := slices.IndexFunc(e.members, func(m block.Member) bool { return m.ID == self }); i >= 0 {
		e.report("seat", OK, "a validator with stake %d, in epoch %d's committee of %d", e.members[i].Stake, e.epoch, len(e.members))
	} else {
		e.report("seat", OK, `a follower, outside epoch %d's committee of %d: for a seat, restore the right %s or run "mysticeti validator apply"`,
			e.epoch, len(e.members), home.KeyFile)
	}
}

// alone reports whether the node is the whole committee.
func (e *exam) alone() bool { return len(e.members) == 1 && e.members[0].ID == e.home.ID() }
