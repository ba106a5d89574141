package share

import (
	"net/netip"
	"slices"
	"testing"
)

func TestAClientIsAnAddressOrASlash64(t *testing.T) {
	for pair, same := range map[[2]string]bool{
		{"192.0.2.1", "192.0.2.2"}:               false,
		{"192.0.2.1", "::ffff:192.0.2.1"}:        true,
		{"::ffff:192.0.2.1", "::ffff:192.0.2.2"}: false,
		{"2001:db8::1", "2001:db8::ffff:0:0:2"}:  true,
		{"2001:db8::1", "2001:db8:0:1::1"}:       false,
		{"fe80::1%eth0", "fe80::2"}:              true,
	} {
		a, b := ClientAt(netip.MustParseAddr(pair[0])), ClientAt(netip.MustParseAddr(pair[1]))
		if (a == b) != same || a == (Client{}) {
			t.Errorf("%s: got %v and %v", pair, a, b)
		}
	}
}

func TestEachGreedyClientLeavesRoomForTheNext(t *testing.T) {
	bound := WithReserve(128)
	var used int64
	var shares []int64
	for range 7 {
		var held int64
		for bound.Admits(1, held, used) {
			held, used = held+1, used+1
		}
		shares = append(shares, held)
	}
	if want := []int64{128, 16, 8, 4, 2, 1, 1}; !slices.Equal(shares, want) || bound.Admits(1, 0, used) {
		t.Errorf("got %d, want %d and then nothing", shares, want)
	}
	if bound.Admits(129, 0, 0) {
		t.Error("one client got more than the limit at once")
	}
}
