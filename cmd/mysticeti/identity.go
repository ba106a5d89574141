package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
)

// identity is all that others need to know of a node. None of it is secret.
type identity struct {
	ID peer.ID `json:"peer_id"`
	// Addresses end in the peer ID.
	Addresses []string `json:"addresses"`
}

// String is the addresses with commas between, or with none the peer ID.
func (i identity) String() string {
	if len(i.Addresses) == 0 {
		return i.ID.String()
	}
	return strings.Join(i.Addresses, ",")
}

func newIdentity() *cobra.Command {
	var dir homeFlag
	var out output
	cmd := &cobra.Command{
		Use: "identity", Short: "Print a node's peer ID and addresses, as one line to hand over", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			h, err := dir.open(home.Read)
			if err != nil {
				return err
			}
			if err := h.Config.SetFromEnv(os.Environ()); err != nil {
				return err
			}
			i, err := identityOf(h)
			if err != nil {
				return err
			}
			if len(h.Config.P2P.Announce) == 0 {
				cmd.PrintErrln("These are the addresses on which the node listens. If others reach it at another, set p2p.announce in " + home.ConfigFile + ".")
			}
			return out.print(cmd, i, row{i})
		},
	}
	dir.register(cmd)
	out.register(cmd)
	return cmd
}

func identityOf(h *home.Home) (identity, error) {
	i := identity{h.ID(), []string{}}
	parsed, err := h.Config.P2P.Parse()
	addresses := parsed.Announce
	if err == nil && len(addresses) == 0 && len(parsed.Listen) > 0 {
		addresses, err = interfaceAddresses(parsed.Listen)
	}
	for _, a := range addresses {
		if dialable(a) {
			i.Addresses = append(i.Addresses, a.String()+"/p2p/"+i.ID.String())
		}
	}
	return i, err
}

// interfaceAddresses spells out 0.0.0.0, and leaves loopback out if there is more.
func interfaceAddresses(listen []multiaddr.Multiaddr) ([]multiaddr.Multiaddr, error) {
	addresses, err := manet.ResolveUnspecifiedAddresses(listen, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: set p2p.announce", err)
	}
	far := slices.DeleteFunc(slices.Clone(addresses), func(a multiaddr.Multiaddr) bool { return manet.IsIPLoopback(a) || manet.IsIP6LinkLocal(a) })
	if len(far) > 0 {
		return far, nil
	}
	return addresses, nil
}

// dialable reports whether a host and port name one place.
func dialable(a multiaddr.Multiaddr) bool { return !manet.IsIPUnspecified(a) && a[1].Value() != "0" }
