package doctor

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// maxVisits is how many addresses of one list are tried, all at once.
const maxVisits = 32

// visit is an address with the genesis that it serves, or why it gave none.
type visit struct {
	peer.AddrInfo
	genesis *genesis.Genesis
	err     error
}

// visit dials under a throw-away identity, so that no peer sees the node's key twice.
func (e *exam) visit(ctx context.Context, peers []peer.AddrInfo) []visit {
	ctx, cancel := context.WithTimeout(ctx, e.Timeout)
	defer cancel()
	visits := make([]visit, min(len(peers), maxVisits))
	var visiting sync.WaitGroup
	for i := range visits {
		visiting.Go(func() {
			v := &visits[i]
			v.AddrInfo = peers[i]
			var raw []byte
			raw, v.err = p2p.FetchGenesis(ctx, v.AddrInfo)
			if v.err == nil {
				v.genesis, v.err = genesis.Parse(raw)
			} else if cause := errors.Unwrap(v.err); cause != nil {
				v.err = cause // without the peer ID again
			}
		})
	}
	visiting.Wait()
	return visits
}

func (e *exam) checkPeers(ctx context.Context) {
	self, network := e.home.ID(), e.home.Genesis.ID()
	others := slices.DeleteFunc(slices.Clone(e.addresses.Bootstrap), func(p peer.AddrInfo) bool { return p.ID == self })
	visits := e.visit(ctx, others)
	for _, v := range visits {
		switch address := v.Addrs[0].String() + "/p2p/" + v.ID.String(); {
		case v.err != nil:
			e.report("peer", Warn, "%s: %v", address, v.err)
		case v.genesis.ID() != network:
			e.report("peer", Fail, "%s is of network %s, and this home of network %s: take it out of p2p.bootstrap, or get the right genesis", address, v.genesis.ID(), network)
		default:
			e.report("peer", OK, "%s is of this network", address)
			e.reachable = append(e.reachable, address)
		}
	}
	if len(others) > len(visits) {
		e.report("peer", Skip, "only the first %d of the %d addresses in p2p.bootstrap are tried", len(visits), len(others))
	}
	switch {
	case e.status != nil && e.status.Peers > 0:
		e.report("peers", OK, "%d connected to the node", e.status.Peers)
	case len(e.reachable) > 0:
		e.report("peers", OK, "%d of %d addresses lead to this network", len(e.reachable), len(visits))
	case e.alone():
		e.report("peers", OK, "none is needed, since this node is the whole committee")
	case len(visits) == 0:
		e.report("peers", Warn, "p2p.bootstrap names none, so the node depends on addresses that it remembers and on being dialled: add one")
	default:
		e.report("peers", Fail, "no address leads to this network: start the peers, check the firewall, or add a live one to p2p.bootstrap")
	}
}
