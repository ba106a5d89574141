package p2p

import (
	"context"
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// What a program needs before it has a home, and so a [Network].

// ParseAddress reads a peer's multiaddr, which must end in its peer ID. White
// space around it is ignored. An error is one line that shows the right form.
func ParseAddress(s string) (peer.AddrInfo, error) { return wire.ParseAddress(s) }

// FetchGenesis dials a peer once, under a throw-away identity, and returns its
// genesis file. The caller must parse it and check the network ID.
func FetchGenesis(ctx context.Context, from peer.AddrInfo) ([]byte, error) {
	h, err := wire.NewClientHost()
	if err != nil {
		return nil, fmt.Errorf("create the libp2p host: %w", err)
	}
	defer h.Close()
	c := wire.Client{Host: h}
	var raw []byte
	err = c.Connect(ctx, from)
	if err == nil {
		raw, err = c.Genesis(ctx, from.ID)
	}
	if err != nil {
		return nil, fmt.Errorf("fetch genesis from %s: %w", from.ID, err)
	}
	return raw, nil
}
