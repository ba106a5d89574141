package pool

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

func TestAClientNeitherWaitsBehindABacklogNorIsKeptOutByIt(t *testing.T) {
	const limit = 100_000
	greedy, other := share.ClientAt(netip.MustParseAddr("192.0.2.1")), share.ClientAt(netip.MustParseAddr("192.0.2.2"))
	p := New(limit, limit*size)
	if err := p.AddFrom(greedy, letters(strings.Repeat("g", limit))); err != nil {
		t.Fatal(err)
	}
	if err := p.AddFrom(greedy, letters("g")); !errors.Is(err, ErrFull) || p.HasRoomFor(greedy, size) {
		t.Errorf("beyond the limit: %v", err)
	}
	if err := p.AddFrom(other, letters("o")); err != nil || !p.HasRoomFor(other, size) {
		t.Fatalf("the other client: %v", err)
	}
	all := p.Close()
	at := slices.IndexFunc(all, func(tx block.Tx) bool { return tx.Payload()[0] == 'o' })
	if len(all) != limit+1 || at < 0 || at > turnBytes/size+1 {
		t.Errorf("the other client's transaction is number %d of %d", at, len(all))
	}
}
