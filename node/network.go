package node

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/p2p"
)

func (n *Node) openNetwork(registry prometheus.Registerer) (err error) {
	h := n.home
	addresses, err := h.Config.P2P.Parse()
	if err != nil {
		return err
	}
	cfg := p2p.Config{
		Seed: h.Seed, Network: h.Genesis.ID(), Addresses: n.store.Addresses(), Handler: handler{n}, Services: services{n},
		Listen: addresses.Listen, Announce: addresses.Announce, Bootstrap: addresses.Bootstrap,
		Metrics: registry, Logger: n.log, DropGossip: h.Config.Debug.DropGossip, Faults: h.Config.Debug.Faults,
	}
	if n.network, err = p2p.New(cfg); err != nil {
		return err
	}
	n.closers = append(n.closers, n.network.Close)
	return nil
}
