package access

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Proxies is the addresses whose forwarding headers are believed.
type Proxies []netip.Prefix

// ParseProxy reads an IP address, or a range in CIDR notation.
func ParseProxy(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return address.Prefix(address.BitLen())
	}
	network, err := netip.ParsePrefix(text)
	if err != nil || network.Addr().Is4In6() {
		return netip.Prefix{}, fmt.Errorf(`%.80q is not an IP address or a range: write it with no name or port, such as "127.0.0.1", "::1" or "10.0.0.0/8"`, text)
	}
	return network.Masked(), nil
}

// Has reports whether an address is that of a trusted proxy.
func (p Proxies) Has(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Address reads an IP address that may have a port. Other text gives the zero value.
func Address(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	address := withPort.Addr()
	if err != nil {
		address, _ = netip.ParseAddr(strings.Trim(text, "[]"))
	}
	return address.Unmap().WithZone("")
}

// Sender is where a request came from, and what it was sent to.
type Sender struct {
	// Address is the client's.
	Address netip.Addr
	// hosts, scheme and port are what a trusted proxy says that the client
	// called, or empty. Behind several proxies, the first host is the client's.
	hosts        []string
	scheme, port string
}

// Sender reads the forwarding headers of a request, if a trusted proxy sent it.
//
// Each proxy adds the address that it heard from at the end of a list, and the
// client can make up the start. So the list is read from its end, and the first
// address that is not a trusted proxy is the client.
func (p Proxies) Sender(r *http.Request) Sender {
	s := Sender{Address: Address(r.RemoteAddr)}
	if !p.Has(s.Address) {
		return s
	}
	hops := forwarded(r.Header, "X-Forwarded-For", "for")
	if len(hops) == 0 {
		hops = items(r.Header, "X-Real-Ip")
	}
	for _, hop := range slices.Backward(hops) {
		address := Address(hop)
		if !address.IsValid() || !p.Has(s.Address) {
			break
		}
		s.Address = address
	}
	s.hosts = forwarded(r.Header, "X-Forwarded-Host", "host")
	s.scheme = strings.ToLower(first(forwarded(r.Header, "X-Forwarded-Proto", "proto")))
	s.port = first(items(r.Header, "X-Forwarded-Port"))
	return s
}

// Proxied guesses whether any proxy, trusted or not, has passed a request on.
// With no settings, nginx adds no header but speaks HTTP/1.0.
func Proxied(r *http.Request) bool {
	signs := []string{"Via", "Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-Ip"}
	return !r.ProtoAtLeast(1, 1) || slices.ContainsFunc(signs, func(name string) bool { return r.Header.Get(name) != "" })
}

// forwarded returns the items of a header, or if there are none, the values of
// the parameter of Forwarded (RFC 7239) that means the same. The order matters:
// the usual proxies set the former, and pass on a client's Forwarded unread.
func forwarded(h http.Header, name, parameter string) []string {
	values := items(h, name)
	if len(values) > 0 {
		return values
	}
	for _, element := range items(h, "Forwarded") {
		for pair := range strings.SplitSeq(element, ";") {
			key, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if strings.EqualFold(key, parameter) {
				values = append(values, strings.Trim(value, `"`))
			}
		}
	}
	return values
}

// items splits all lines of a header at their commas. It ignores quotes, so a
// client cannot open one that swallows what its proxy adds.
func items(h http.Header, name string) (all []string) {
	for _, line := range h.Values(name) {
		for item := range strings.SplitSeq(line, ",") {
			if item := strings.TrimSpace(item); item != "" {
				all = append(all, item)
			}
		}
	}
	return all
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}
