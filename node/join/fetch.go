package join

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const (
	maxContacts = 32
	// secondOpinion is how long the other peers have to contradict the first genesis.
	// A distant one needs several round trips for its handshakes.
	secondOpinion = 2 * time.Second
)

// contacts are the peers through which to join, each with one address.
type contacts []peer.AddrInfo

func parseContacts(texts []string) (contacts, error) {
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
func (c contacts) offers(ctx context.Context, timeout time.Duration, want *block.Digest) offers {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answers := make(offers, len(c))
	var asking sync.WaitGroup
	for i, p := range c {
		asking.Go(func() {
			o := &answers[i]
			o.address = p.Addrs[0].String() + "/p2p/" + p.ID.String()
			o.genesis, o.err = fetchGenesis(ctx, p)
			if o.err == nil && (want == nil || o.genesis.ID() == *want) {
				time.AfterFunc(secondOpinion, cancel)
			}
		})
	}
	asking.Wait()
	return answers
}

func fetchGenesis(ctx context.Context, p peer.AddrInfo) (*genesis.Genesis, error) {
	raw, err := p2p.FetchGenesis(ctx, p)
	if err != nil {
		return nil, err
	}
	return genesis.Parse(raw)
}

func (o offers) anyGenesis() bool {
	return slices.ContainsFunc(o, func(o offer) bool { return o.err == nil })
}

// choose returns the wanted network's genesis, or with no wish the one on which
// all agree, and the addresses that are not known to be of another network.
// Source says who wants it.
func (o offers) choose(want *block.Digest, source string) (g *genesis.Genesis, addresses []string, err error) {
	var chosen, other *offer
	for i := range o {
		switch a := &o[i]; {
		case a.err != nil:
			addresses = append(addresses, a.address)
		case want != nil && a.genesis.ID() != *want, chosen != nil && a.genesis.ID() != chosen.genesis.ID():
			other = a
		default:
			chosen, addresses = a, append(addresses, a.address)
		}
	}
	switch {
	case chosen != nil && other != nil && want == nil:
		err = fmt.Errorf("%s is of network %s, and %s of network %s: choose one with --network",
			chosen.address, chosen.genesis.ID(), other.address, other.genesis.ID())
	case chosen != nil:
		g = chosen.genesis
	case other != nil:
		err = halt.Settings.Mark(fmt.Errorf("%s is of network %s, and %s %s: give a node of that network, or change --network or --home",
			other.address, other.genesis.ID(), source, *want))
	case len(o) == 0:
		err = errors.New("no peer to ask")
	case len(o) == 1:
		err = o[0].err
	default:
		err = fmt.Errorf("none of %d peers gave a genesis; the first: %w", len(o), o[0].err)
	}
	return g, addresses, err
}
