// Package share says who a client is, and how clients share a bounded resource.
//
// A resource has a limit and, above it, a reserve. Up to the limit it is first
// come, first served, so a lone client can use all of it. The reserve is for
// those who hold little: a client may draw on it only while it holds no more
// than is left. With a limit of 128 and a reserve of 32, one client can take
// 128 and no more. A second can then take 16, a third 8, and so on, or 32
// clients can take one each. Nothing is ever taken away from anybody.
package share

import (
	"context"
	"net/netip"
)

// Client is an IPv4 address, or an IPv6 /64, since one host can use any address
// of its /64. The zero value stands for the node itself and its peers.
type Client struct{ network netip.Prefix }

// Local is the programs on the node's own machine, the one that embeds it included.
var Local = ClientAt(netip.AddrFrom4([4]byte{127, 0, 0, 1}))

// ClientAt returns the client that an address belongs to.
func ClientAt(address netip.Addr) Client {
	address = address.Unmap()
	network, _ := address.Prefix(min(address.BitLen(), 64)) // the length is in range
	return Client{network}
}

type clientKey struct{}

// WithClient marks a request's context with the client that sent it.
func WithClient(ctx context.Context, c Client) context.Context {
	return context.WithValue(ctx, clientKey{}, c)
}

// ClientOf returns the client of a context, or the zero value if it has none.
func ClientOf(ctx context.Context) Client {
	c, _ := ctx.Value(clientKey{}).(Client)
	return c
}

// Bound is the size of a resource. Limit and Reserve together are never exceeded.
type Bound struct{ Limit, Reserve int64 }

// WithReserve returns a limit with the usual reserve, which is a quarter.
func WithReserve(limit int64) Bound { return Bound{Limit: limit, Reserve: (limit + 3) / 4} }

// Admits reports whether a client may take more, given what it holds and what
// all clients, itself included, have used.
func (b Bound) Admits(more, held, used int64) bool {
	return used+more <= b.Limit || held+more <= min(b.Limit, b.Limit+b.Reserve-used)
}
