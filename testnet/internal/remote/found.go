package remote

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const networkName = "remote"

// founder is the public part of a host's home.
type founder struct {
	member  block.Member
	address string
	genesis *genesis.Genesis // nil until one is installed
}

// Found makes a key on each host that has none, installs a genesis in which
// each has equal stake, and returns the network's ID. If a host has a genesis
// already, that one is used. An epoch of 0 means its epoch, or the default.
func (f *Fleet) Found(ctx context.Context, epoch time.Duration) (block.Digest, error) {
	if err := checkEpoch(epoch); err != nil {
		return block.Digest{}, err
	}
	f.say("Founding the network.")
	founders := make([]founder, len(f.hosts))
	if err := f.each(ctx, f.hosts, func(i int, h host) (err error) {
		founders[i], err = f.enlist(ctx, h)
		return err
	}); err != nil {
		return block.Digest{}, err
	}
	g, err := f.assemble(founders, epoch)
	if err != nil {
		return block.Digest{}, err
	}
	args := []string{"--network", g.ID().String()}
	for _, founder := range founders {
		args = append(args, founder.address)
	}
	return g.ID(), f.each(ctx, f.hosts, func(_ int, h host) error {
		_, err := f.ask(ctx, h, bytes.NewReader(g.Encode()), "genesis", args...)
		return err
	})
}

// checkEpoch tries a duration on a stand-in genesis, before any host is changed.
func checkEpoch(epoch time.Duration) error {
	if epoch == 0 {
		return nil
	}
	g := genesis.New(networkName, time.Now(), []block.Member{{ID: block.NewSigner([32]byte{}).ID(), Stake: 1}})
	g.Protocol.EpochMillis = uint64(max(epoch.Milliseconds(), 0))
	return g.Validate()
}

func (f *Fleet) enlist(ctx context.Context, h host) (_ founder, err error) {
	if h.address == "" {
		if h.address, err = f.hostName(ctx, h); err != nil {
			return founder{}, err
		}
	}
	listen, announce := h.multiaddrs()
	answer, err := f.ask(ctx, h, nil, "init", listen, announce)
	if err != nil {
		return founder{}, err
	}
	address, installed, _ := strings.Cut(answer, "\n")
	info, err := p2p.ParseAddress(address)
	if err != nil {
		return founder{}, fmt.Errorf("its identity: %w", err)
	}
	if address != announce+"/p2p/"+info.ID.String() {
		return founder{}, fmt.Errorf("it was founded as %.200q, not at %s: restore its line in the hosts file, or tear down first", address, announce)
	}
	found := founder{member: block.Member{ID: info.ID, Stake: 1}, address: address}
	if installed != "" {
		if found.genesis, err = genesis.Parse([]byte(installed)); err != nil {
			return founder{}, fmt.Errorf("its genesis: %w", err)
		}
	}
	return found, nil
}

// assemble returns the genesis that some of the founders have, or else a new one.
func (f *Fleet) assemble(founders []founder, epoch time.Duration) (*genesis.Genesis, error) {
	var members []block.Member
	for i, founder := range founders {
		if twin := slices.Index(members, founder.member); twin >= 0 {
			return nil, fmt.Errorf("%s and %s have one key, so they share a directory: give one of them another port", f.hosts[twin], f.hosts[i])
		}
		members = append(members, founder.member)
	}
	millis := uint64(epoch.Milliseconds())
	first := slices.IndexFunc(founders, func(f founder) bool { return f.genesis != nil })
	if first < 0 {
		g := genesis.New(networkName, time.Now(), members)
		g.Protocol.EpochMillis = cmp.Or(millis, g.Protocol.EpochMillis)
		return g, g.Validate()
	}
	g := founders[first].genesis
	if len(g.Validators) != len(members) || slices.ContainsFunc(members, func(m block.Member) bool { return !slices.Contains(g.Validators, m) }) {
		return nil, fmt.Errorf("%s has a network with other validators than these hosts: tear down first", f.hosts[first])
	}
	if millis != 0 && millis != g.Protocol.EpochMillis {
		return nil, fmt.Errorf("%s has a network with epochs of %d ms: leave the duration out, or tear down first", f.hosts[first], g.Protocol.EpochMillis)
	}
	return g, nil
}
