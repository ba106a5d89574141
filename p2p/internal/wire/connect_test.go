package wire

import (
	"errors"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// nobody is a peer at an address that refuses connections.
var nobody = peer.AddrInfo{
	ID:    block.NewSigner([32]byte{1}).ID(),
	Addrs: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/1")},
}

// closer closes its host in the middle of a dial's choice of addresses.
type closer struct {
	connmgr.ConnectionGater
	host host.Host
}

func (*closer) InterceptPeerDial(peer.ID) bool { return true }

func (c *closer) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return c.host.Close() == nil }

func TestAHostMayCloseDuringADial(t *testing.T) {
	gate := &closer{}
	h, err := NewHostOver(NewMuxer(StreamWindow), libp2p.ConnectionGater(gate))
	if err != nil {
		t.Fatal(err)
	}
	gate.host = h
	if err := Connect(t.Context(), h, nobody); !errors.Is(err, swarm.ErrSwarmClosed) {
		t.Errorf("got %v, want %v", err, swarm.ErrSwarmClosed)
	}
}

func TestConnectDialsDespiteTheBackoff(t *testing.T) {
	h, err := NewClientHost()
	if err != nil {
		t.Fatal(err)
	}
	defer h.Close()
	h.Network().(*swarm.Swarm).Backoff().AddBackoff(nobody.ID, nobody.Addrs[0])
	if err := h.Connect(t.Context(), nobody); !errors.Is(err, swarm.ErrDialBackoff) {
		t.Fatalf("libp2p's own dial gave %v", err)
	}
	if err := Connect(t.Context(), h, nobody); err == nil || errors.Is(err, swarm.ErrDialBackoff) {
		t.Errorf("got %v, want a refused connection", err)
	}
}
