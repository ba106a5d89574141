package wire

import (
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestParseAddress(t *testing.T) {
	id := block.NewSigner([32]byte{0}).ID().String()
	for _, location := range []string{"/ip4/127.0.0.1/tcp/1", "/ip6/::1/udp/1/quic-v1", "/dns4/a.test/tcp/1"} {
		info, err := ParseAddress(" \t" + location + "/p2p/" + id + "\r\n")
		if err != nil || info.ID != block.NewSigner([32]byte{0}).ID() || len(info.Addrs) != 1 || info.Addrs[0].String() != location {
			t.Errorf("%s: got %v, %v", location, info, err)
		}
	}
	for input, want := range map[string]string{
		"":                                    addressForm,
		"a\nb":                                addressForm,
		"a.test:9000":                         "/dns4/a.test/tcp/9000/p2p/PEER_ID",
		"127.0.0.1:9000":                      "/ip4/127.0.0.1/tcp/9000/p2p/PEER_ID",
		"[::1]:9000":                          "/ip6/::1/tcp/9000/p2p/PEER_ID",
		"/ip4/127.0.0.1/tcp/1":                "has no peer ID",
		"/ip4/127.0.0.1/tcp/1/p2p/":           "has no peer ID",
		"/ip4/127.0.0.1/tcp/1/p2p/" + id[:40]: "cut-off",
		"/ip4/127.0.0.1/tcp/1/p2p/" + strings.ToLower(id): "case was changed",
		"/ip4/a.test/tcp/1/p2p/" + id:                     "/dns4/a.test/tcp/1/p2p/" + id,
		"/ip4/0.0.0.0/tcp/1/p2p/" + id:                    "cannot be dialled",
		"/ip4/127.0.0.1/tcp/70000/p2p/" + id:              "TCP or QUIC port",
		"/ip4/127.0.0.1/p2p/" + id:                        "TCP or QUIC port",
		"/p2p/" + id:                                      "needs a host",
		strings.Repeat("/", 513):                          "limit 512",
	} {
		_, err := ParseAddress(input)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v, want one line with %q", input, err, want)
		}
	}
}
