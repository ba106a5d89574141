package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const maxIdentityBytes = 16 << 10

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
	addresses, err := parseLocations("p2p.announce", h.Config.P2P.Announce)
	if err == nil && len(addresses) == 0 {
		addresses, err = interfaceAddresses(h.Config.P2P.Listen)
	}
	for _, a := range addresses {
		if dialable(a) {
			i.Addresses = append(i.Addresses, a.String()+"/p2p/"+i.ID.String())
		}
	}
	return i, err
}

// interfaceAddresses spells out 0.0.0.0, and leaves loopback out if there is more.
func interfaceAddresses(listen []string) ([]multiaddr.Multiaddr, error) {
	addresses, err := parseLocations("p2p.listen", listen)
	if err != nil || len(addresses) == 0 {
		return nil, err
	}
	if addresses, err = manet.ResolveUnspecifiedAddresses(addresses, nil); err != nil {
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

// readIdentity takes what "mysticeti identity" prints, or the name of a file that holds it.
func readIdentity(arg string) (identity, error) {
	arg = strings.TrimSpace(arg)
	if _, err := os.Stat(arg); err != nil && (strings.HasPrefix(arg, "/ip") || strings.HasPrefix(arg, "/dns") || strings.HasPrefix(arg, "12D3KooW")) {
		return parseIdentity(arg)
	}
	text, err := textfile.Read(arg, maxIdentityBytes)
	if err != nil {
		return identity{}, fmt.Errorf("%w: give the output of \"mysticeti identity\", or a file that holds it", err)
	}
	i, err := parseIdentity(string(text))
	if err != nil {
		return identity{}, fmt.Errorf("%s: %w", arg, err)
	}
	return i, nil
}

// parseIdentity quotes only what looks like an address: it may be given a key by mistake.
func parseIdentity(text string) (i identity, err error) {
	var printed identity
	if json.Unmarshal([]byte(text), &printed) == nil && printed.ID != "" {
		text = printed.String()
	}
	if id, err := peer.Decode(strings.TrimSpace(text)); err == nil {
		return identity{ID: id}, nil
	}
	i.Addresses = strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(i.Addresses) == 0 || slices.ContainsFunc(i.Addresses, func(a string) bool { return a[0] != '/' }) {
		return i, fmt.Errorf("not an identity: give the output of %q, and never a key", "mysticeti identity")
	}
	for _, address := range i.Addresses {
		info, err := p2p.ParseAddress(address)
		if err != nil {
			return i, err
		}
		if i.ID != "" && i.ID != info.ID {
			return i, fmt.Errorf("it names two nodes, %s and %s: give one identity for each", i.ID, info.ID)
		}
		i.ID = info.ID
	}
	return i, nil
}
