package home

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// Addresses is [P2P], parsed.
type Addresses struct {
	Listen, Announce []multiaddr.Multiaddr
	Bootstrap        []peer.AddrInfo
}

// Parse fails only for settings that [Config.Validate] refuses.
func (p P2P) Parse() (a Addresses, err error) {
	a.Listen, err = parseEach("p2p.listen", p.Listen, parseListen)
	if err != nil {
		return a, err
	}
	a.Announce, err = parseEach("p2p.announce", p.Announce, parseAnnounce)
	if err != nil {
		return a, err
	}
	a.Bootstrap, err = parseEach("p2p.bootstrap", p.Bootstrap, p2p.ParseAddress)
	return a, err
}

func (p P2P) validate() error {
	_, err := p.Parse()
	return err
}

func parseEach[T any](key string, texts []string, parse func(string) (T, error)) ([]T, error) {
	if err := addressList(key, texts); err != nil {
		return nil, err
	}
	var parsed []T
	for _, text := range texts {
		value, err := parse(textfile.Bare(text))
		if err != nil {
			return nil, keyError{key, text, fmt.Errorf("%s: %w", key, err)}
		}
		parsed = append(parsed, value)
	}
	return parsed, nil
}

func allParse[T any](key string, texts []string, parse func(string) (T, error)) error {
	_, err := parseEach(key, texts, parse)
	return err
}

func parseListen(text string) (multiaddr.Multiaddr, error) {
	const form = "/ip4/ADDRESS/tcp/PORT, where 0.0.0.0 is every address of this machine"
	a, err := parseLocation(text, form)
	if err == nil && a[0].Code() != multiaddr.P_IP4 && a[0].Code() != multiaddr.P_IP6 {
		err = fmt.Errorf("%.200q has a host name, which only p2p.announce may: write %s", text, form)
	}
	return a, err
}

func parseAnnounce(text string) (multiaddr.Multiaddr, error) {
	a, err := parseLocation(text, "/ip4/ADDRESS/tcp/PORT or /dns4/NAME/tcp/PORT")
	if err == nil && (manet.IsIPUnspecified(a) || a[1].Value() == "0") {
		err = fmt.Errorf("%s cannot be dialled: give the address and port at which others reach this machine", a)
	}
	return a, err
}

// parseLocation reads a multiaddr that is a host and a TCP or QUIC port.
func parseLocation(text, form string) (multiaddr.Multiaddr, error) {
	a, err := multiaddr.NewMultiaddr(text)
	if location, id := peer.SplitAddr(a); err == nil && id != "" && len(location) > 0 {
		return nil, fmt.Errorf("the peer ID comes from %s, so leave it out: write %q", KeyFile, location)
	}
	tcp := len(a) == 2 && a[1].Code() == multiaddr.P_TCP
	quic := len(a) == 3 && a[1].Code() == multiaddr.P_UDP && a[2].Code() == multiaddr.P_QUIC_V1
	if tcp || quic {
		switch a[0].Code() {
		case multiaddr.P_IP4, multiaddr.P_IP6, multiaddr.P_DNS, multiaddr.P_DNS4, multiaddr.P_DNS6:
			return a, nil
		}
	}
	return nil, fmt.Errorf("%.200q is not a multiaddr of a host and a port: write %s", text, form)
}
