package node

import (
	"fmt"
	"strings"

	"github.com/multiformats/go-multiaddr"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/p2p"
)

func (n *Node) openNetwork(registry prometheus.Registerer) (err error) {
	h := n.home
	cfg := p2p.Config{
		Seed: h.Seed, Network: h.Genesis.ID(), Addresses: n.store.Addresses(), Handler: handler{n}, Services: services{n},
		Metrics: registry, Logger: n.log, DropGossip: h.Config.Debug.DropGossip, Faults: h.Config.Debug.Faults,
	}
	if cfg.Listen, err = parseMultiaddrs("p2p.listen", h.Config.P2P.Listen); err != nil {
		return err
	}
	if cfg.Announce, err = parseMultiaddrs("p2p.announce", h.Config.P2P.Announce); err != nil {
		return err
	}
	for _, text := range h.Config.P2P.Bootstrap {
		address, err := p2p.ParseAddress(text)
		if err != nil {
			return fmt.Errorf("p2p.bootstrap: %w", err)
		}
		cfg.Bootstrap = append(cfg.Bootstrap, address)
	}
	if n.network, err = p2p.New(cfg); err != nil {
		return err
	}
	n.closers = append(n.closers, n.network.Close)
	return nil
}

func parseMultiaddrs(key string, texts []string) ([]multiaddr.Multiaddr, error) {
	var addresses []multiaddr.Multiaddr
	for _, text := range texts {
		address, err := multiaddr.NewMultiaddr(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %q is not a multiaddr: write it as /ip4/ADDRESS/tcp/PORT or /dns4/NAME/tcp/PORT", key, text)
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}
