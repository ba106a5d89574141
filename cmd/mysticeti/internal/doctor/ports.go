package doctor

import (
	"context"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/internal/ports"
)

// checkPorts binds the ports of a stopped node, and dials those of a running one.
func (e *exam) checkPorts(ctx context.Context) {
	c := e.home.Config
	if !e.running {
		if e.passes("ports", ports.Check(c)) {
			e.report("ports", OK, "free: %s", strings.Join(append(slices.Clone(c.P2P.Listen), c.API.Listen), ", "))
		}
		return
	}
	var own []multiaddr.Multiaddr
	for _, a := range e.addresses.Listen {
		if a[1].Value() != "0" {
			own = append(own, loopback(a))
		}
	}
	if len(own) == 0 {
		e.report("ports", Skip, "p2p.listen names no fixed port")
	}
	for _, v := range e.visit(ctx, e.self(own)) {
		if v.err != nil {
			e.report("ports", Fail, "the node does not answer on %s: restart it if p2p.listen has changed, or give the --listen that it runs with", v.Addrs[0])
		} else {
			e.report("ports", OK, "the node accepts peers on %s", v.Addrs[0])
		}
	}
	for _, v := range e.visit(ctx, e.self(e.addresses.Announce)) {
		if v.err != nil {
			// Many routers do not forward a port for the machines behind them.
			e.report("announce", Warn, "from this machine, %s does not lead to the node: try it from outside, and check p2p.announce and the port's forwarding", v.Addrs[0])
		} else {
			e.report("announce", OK, "%s leads to the node", v.Addrs[0])
		}
	}
}

func (e *exam) self(addresses []multiaddr.Multiaddr) (infos []peer.AddrInfo) {
	for _, a := range addresses {
		infos = append(infos, peer.AddrInfo{ID: e.home.ID(), Addrs: []multiaddr.Multiaddr{a}})
	}
	return infos
}

// loopback names one address of a listener that has them all.
func loopback(a multiaddr.Multiaddr) multiaddr.Multiaddr {
	switch {
	case !manet.IsIPUnspecified(a):
		return a
	case a[0].Code() == multiaddr.P_IP6:
		return slices.Concat(manet.IP6Loopback, a[1:])
	}
	return slices.Concat(manet.IP4Loopback, a[1:])
}
