package faulty

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lastSeat returns the fourth home of a network whose other validators are at a location.
func lastSeat(location string) *home.Home {
	h := &home.Home{Dir: "node3", Config: home.DefaultConfig(), Seed: [32]byte{3}}
	var members []block.Member
	for i := range byte(4) {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{i}).ID(), Stake: 1})
	}
	for _, m := range members[:3] {
		h.Config.P2P.Bootstrap = append(h.Config.P2P.Bootstrap, fmt.Sprintf("%s/tcp/1/p2p/%s", location, m.ID))
	}
	h.Genesis = genesis.New("test", time.Unix(1, 0), members)
	return h
}

// Neither the check nor the gater opens a socket.
func TestOnlyLoopbackIsDialled(t *testing.T) {
	for location, want := range map[string]bool{
		"/ip4/127.0.0.1": true, "/ip6/::1": true, "/ip4/192.0.2.1": false, "/ip6/2001:db8::1": false, "/dns4/localhost": false,
	} {
		if _, err := honestPeers(lastSeat(location), 3); (err == nil) != want || err != nil && !strings.Contains(err.Error(), "not a loopback address") {
			t.Errorf("peers at %s: %v", location, err)
		}
		if got := (loopbackOnly{}).InterceptAddrDial("", multiaddr.StringCast(location+"/tcp/1")); got != want {
			t.Errorf("a dial of %s is allowed: %t", location, got)
		}
	}
}

func TestNoPackageOfTheNodeImportsThis(t *testing.T) {
	const module = "github.com/mysticeti-go/mysticeti/"
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module+"node/...", module+"p2p/...", module+"fpc/...", module+"consensus/...").Output()
	check(t, err)
	if !strings.Contains(string(listing), module+"node/replica\n") {
		t.Fatalf("the listing lacks the node:\n%s", listing)
	}
	for path := range strings.Lines(string(listing)) {
		if strings.HasPrefix(path, module+"testnet") {
			t.Errorf("a node is built from %s", path)
		}
	}
}
