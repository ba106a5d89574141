package wire

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	// MaxAddressBytes is the length of the longest address.
	MaxAddressBytes = 512
	addressForm     = "/ip4/IP/tcp/PORT/p2p/PEER_ID or /dns4/HOST/tcp/PORT/p2p/PEER_ID"
)

// ParseAddress reads a peer's multiaddr, which must end in its peer ID. White
// space around it is ignored. An error is one line that shows the right form.
func ParseAddress(s string) (peer.AddrInfo, error) {
	s = strings.TrimSpace(s)
	if len(s) > MaxAddressBytes {
		return peer.AddrInfo{}, fmt.Errorf("address of %d bytes, limit %d: write %s", len(s), MaxAddressBytes, addressForm)
	}
	refuse := func(cause, form string) (peer.AddrInfo, error) {
		return peer.AddrInfo{}, fmt.Errorf("address %q %s: write %s", s, cause, form)
	}
	if !strings.HasPrefix(s, "/") {
		return refuse("is not a multiaddr", fromHostPort(s))
	}
	location, id, _ := strings.Cut(strings.TrimRight(s, "/"), "/p2p/")
	location = strings.TrimSuffix(location, "/p2p")
	if name, rest, ok := hostNameAsIP(location); ok {
		return refuse("has a host name where an IP address belongs", strconv.Quote(name+rest+"/p2p/"+cmp.Or(id, "PEER_ID")))
	}
	addr, err := multiaddr.NewMultiaddr(location)
	if err != nil || !HasTransport(addr) {
		return refuse("needs a host and a TCP or QUIC port", addressForm)
	}
	if manet.IsIPUnspecified(addr) {
		return refuse("is for listening and cannot be dialled", "the peer's own IP address or host name")
	}
	whole := strconv.Quote(location+"/p2p/PEER_ID") + ", with the whole ID that the peer's status shows"
	if id == "" {
		return refuse("has no peer ID", whole)
	}
	peerID, err := peer.Decode(id)
	if err != nil && !strings.HasPrefix(id, "12D3KooW") && strings.HasPrefix(strings.ToLower(id), "12d3koow") {
		return refuse("has a peer ID whose case was changed, which makes it another", whole)
	} else if err != nil {
		return refuse("has a cut-off or mistyped peer ID", whole)
	}
	return peer.AddrInfo{ID: peerID, Addrs: []multiaddr.Multiaddr{addr}}, nil
}

// fromHostPort suggests the multiaddr for host:port.
func fromHostPort(s string) string {
	host, port, err := net.SplitHostPort(s)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || host == "" {
		return addressForm
	}
	kind := "dns4"
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is4() {
		kind = "ip4"
	} else if err == nil {
		kind = "ip6"
	}
	return strconv.Quote(fmt.Sprintf("/%s/%s/tcp/%s/p2p/PEER_ID", kind, host, port))
}

// hostNameAsIP turns /ip4/NAME/rest into /dns4/NAME and /rest.
func hostNameAsIP(s string) (name, rest string, ok bool) {
	for _, version := range []string{"4", "6"} {
		after, found := strings.CutPrefix(s, "/ip"+version+"/")
		host, rest, _ := strings.Cut(after, "/")
		if found && !strings.Contains(host, ":") && strings.Trim(host, "0123456789.") != "" {
			return "/dns" + version + "/" + host, "/" + rest, true
		}
	}
	return "", "", false
}

// HasTransport reports whether an address is a host with a TCP or QUIC port.
func HasTransport(addr multiaddr.Multiaddr) bool {
	if len(addr) < 2 {
		return false
	}
	switch addr[0].Code() {
	case multiaddr.P_IP4, multiaddr.P_IP6, multiaddr.P_DNS, multiaddr.P_DNS4, multiaddr.P_DNS6:
		return isTCP(addr) || len(addr) == 3 && addr[1].Code() == multiaddr.P_UDP && addr[2].Code() == multiaddr.P_QUIC_V1
	}
	return false
}

func isTCP(addr multiaddr.Multiaddr) bool {
	return len(addr) == 2 && addr[1].Code() == multiaddr.P_TCP
}
