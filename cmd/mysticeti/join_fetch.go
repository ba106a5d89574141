package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const (
	maxContacts = 32
	// secondOpinion is how long the other peers have to contradict the first genesis.
	// A distant one needs several round trips for its handshakes.
	secondOpinion = 2 * time.Second
)

// pinFlag is the network ID that the user expects, if any.
type pinFlag struct {
	id  block.Digest
	set bool
}

func (p *pinFlag) Set(text string) (err error) {
	p.id, err = block.ParseDigest(textfile.Bare(text))
	p.set = true
	return err
}

func (p *pinFlag) String() string {
	if !p.set {
		return ""
	}
	return p.id.String()
}

func (*pinFlag) Type() string { return "ID" }

func (p *pinFlag) register(cmd *cobra.Command) {
	cmd.Flags().Var(p, "network", "refuse any network but the one with this ID")
}

// contacts are the peers through which to join, each with one address.
type contacts []peer.AddrInfo

func parseContacts(args []string) (contacts, error) {
	texts, err := readAddresses(args)
	if err != nil {
		return nil, err
	}
	if len(texts) > maxContacts {
		return nil, fmt.Errorf("there are %d addresses, and the limit is %d: one is enough", len(texts), maxContacts)
	}
	var peers contacts
	for _, text := range texts {
		info, err := p2p.ParseAddress(text)
		if err != nil {
			return nil, err
		}
		peers = append(peers, info)
	}
	return peers, nil
}

func (c contacts) allLoopback() bool {
	return !slices.ContainsFunc(c, func(p peer.AddrInfo) bool { return !manet.IsIPLoopback(p.Addrs[0]) })
}

// offer is a peer's genesis, or why it gave none.
type offer struct {
	address string
	genesis *genesis.Genesis
	err     error
}

type offers []offer

// offers asks all the peers at once, so that one that is down delays nothing.
func (c contacts) offers(ctx context.Context, timeout time.Duration, want pinFlag) offers {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answers := make(offers, len(c))
	var asking sync.WaitGroup
	for i, p := range c {
		asking.Go(func() {
			o := &answers[i]
			o.address = p.Addrs[0].String() + "/p2p/" + p.ID.String()
			var raw []byte
			if raw, o.err = p2p.FetchGenesis(ctx, p); o.err == nil {
				o.genesis, o.err = genesis.Parse(raw)
			}
			if o.err == nil && (!want.set || o.genesis.ID() == want.id) {
				time.AfterFunc(secondOpinion, cancel)
			}
		})
	}
	asking.Wait()
	return answers
}

func (o offers) anyGenesis() bool {
	return slices.ContainsFunc(o, func(o offer) bool { return o.err == nil })
}

// choose returns the wanted network's genesis, or with no wish the one on which
// all agree, and the addresses that are not known to be of another network.
// Source says who wants it.
func (o offers) choose(want pinFlag, source string) (g *genesis.Genesis, addresses []string, err error) {
	var chosen, other *offer
	for i := range o {
		switch a := &o[i]; {
		case a.err != nil:
			addresses = append(addresses, a.address)
		case want.set && a.genesis.ID() != want.id, chosen != nil && a.genesis.ID() != chosen.genesis.ID():
			other = a
		default:
			chosen, addresses = a, append(addresses, a.address)
		}
	}
	switch {
	case chosen != nil && other != nil && !want.set:
		err = fmt.Errorf("%s is of network %s, and %s of network %s: choose one with --network",
			chosen.address, chosen.genesis.ID(), other.address, other.genesis.ID())
	case chosen != nil:
		g = chosen.genesis
	case other != nil:
		err = fmt.Errorf("%s is of network %s, and %s %s: give a node of that network, or change --network or --home",
			other.address, other.genesis.ID(), source, want.id)
	case len(o) == 0:
		err = errors.New("no peer to ask")
	case len(o) == 1:
		err = o[0].err
	default:
		err = fmt.Errorf("none of %d peers gave a genesis; the first: %w", len(o), o[0].err)
	}
	return g, addresses, err
}
