package cluster

import (
	"os"
	"path/filepath"
	"testing"
)

// Links that are read can be shared out among any number of nodes.
func FuzzLinksFile(f *testing.F) {
	f.Add([]byte(`{"side":[0,7]}`))
	f.Add([]byte(`{"latency":{"regions":["a","b"],"roundtrip":[[0,1000],[1000,0]]}}`))
	n := Network{Dir: f.TempDir()}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := os.WriteFile(filepath.Join(n.Dir, linksFile), raw, 0o600); err != nil {
			t.Fatal(err)
		}
		links, err := n.Links()
		if err != nil {
			return
		}
		nodes := make([]NodeInfo, 3)
		for i := range nodes {
			if share := links.faults(nodes, i); len(share.Blocked)+len(share.Delays) >= len(nodes) {
				t.Fatalf("node %d gets %+v", i, share)
			}
		}
	})
}
