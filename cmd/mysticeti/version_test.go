package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"
)

func TestVersionNamesWhatANodeWritesAndSpeaks(t *testing.T) {
	v := succeedJSON[version](t, "", "version")
	if v.Version == "" || v.Go != runtime.Version() {
		t.Errorf("got %+v", v)
	}
	n := startLayout(t, freeLayout(t, 1)).Nodes[0]
	for file, want := range map[string]int{"genesis.json": v.Formats.Genesis, "data/identity.json": v.Formats.Data} {
		text, err := os.ReadFile(filepath.Join(n.Home.Dir, file))
		check(t, err)
		var written struct{ Format int }
		if check(t, json.Unmarshal(text, &written)); written.Format != want {
			t.Errorf("%s has format %d, not %d", file, written.Format, want)
		}
	}
	for api, want := range map[int]int{v.Formats.API: http.StatusOK, v.Formats.API + 1: http.StatusNotFound} {
		request, err := http.NewRequestWithContext(bounded(t), http.MethodGet, fmt.Sprintf("%s/v%d/status", n.API(), api), nil)
		check(t, err)
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		if check(t, response.Body.Close()); response.StatusCode != want {
			t.Errorf("%s answers %s", request.URL, response.Status)
		}
	}

	visitor, err := libp2p.New(libp2p.NoListenAddrs)
	check(t, err)
	defer visitor.Close()
	address, err := peer.AddrInfoFromString(n.Address())
	check(t, err)
	check(t, visitor.Connect(bounded(t), *address))
	protocols, err := visitor.Peerstore().GetProtocols(address.ID)
	check(t, err)
	libraries := regexp.MustCompile("/(kad|meshsub)/") // these have versions of their own
	var ours int
	for _, p := range protocols {
		if name := string(p); strings.HasPrefix(name, "/mysticeti/") && !libraries.MatchString(name) {
			if ours++; !strings.HasSuffix(name, fmt.Sprint("/", v.Formats.P2P)) {
				t.Errorf("%s is not of version %d", name, v.Formats.P2P)
			}
		}
	}
	if ours == 0 {
		t.Errorf("the node speaks only %v", protocols)
	}
}
