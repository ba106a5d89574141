package discovery

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func TestBookKeepsAFewUsableAddresses(t *testing.T) {
	h, err := wire.NewClientHost()
	if err != nil {
		t.Fatal(err)
	}
	defer h.Close()
	b, id := book{h, datastore.NewMapDatastore(), slog.New(slog.DiscardHandler)}, block.NewSigner([32]byte{1}).ID()
	for port := range 2 * maxRemembered {
		h.Peerstore().AddAddr(id, multiaddr.StringCast(fmt.Sprint("/ip4/127.0.0.1/tcp/", 1+port)), time.Hour)
		h.Peerstore().AddAddr(id, multiaddr.StringCast(fmt.Sprint("/ip4/127.0.0.1/udp/", 1+port)), time.Hour)
	}
	kept := b.remember(t.Context(), id)
	if len(kept) != maxRemembered || slices.ContainsFunc(kept, func(a multiaddr.Multiaddr) bool { return !wire.HasTransport(a) }) {
		t.Errorf("it keeps %v", kept)
	}
	if got := b.recall(t.Context(), id); !slices.EqualFunc(got, kept, multiaddr.Multiaddr.Equal) {
		t.Errorf("it recalls %v, want %v", got, kept)
	}
	b.forget(t.Context(), id)
	if got := b.recall(t.Context(), id); len(got) > 0 {
		t.Errorf("it recalls %v after forgetting", got)
	}
}
