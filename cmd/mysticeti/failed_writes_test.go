package main

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// Each command that writes a file is run where no file can take a byte. It must
// say so in one line, leave no file and change none, and then work once it can.
func TestFailedWritesLeaveEveryFileAsItWas(t *testing.T) {
	n := startAnywhere(t, filepath.Join(copyFormat1(t), "node0"))
	status, err := n.Client.Status(bounded(t))
	check(t, err)
	dir, peer := t.TempDir(), status.Addresses[0]
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, args := range [][]string{
		{"init", "--home", in("home")},
		{"genesis", "new", "--name", "test", "--out", in("genesis.json"), peer},
		{"genesis", "install", "--home", in("home"), in("genesis.json"), peer}, // replaces config.toml
		{"wallet", "new", "--wallet", in("wallet")},
		{"wallet", "faucet", "--amount", "5", "--wallet", in("wallet"), "--api", n.API()},
		{"wallet", "deposit", "--amount", "2", "--wallet", in("wallet"), "--api", n.API()}, // replaces the journal
		{"watch", peer, "--count", "1", "--state", in("state.json")},
		{"watch", peer, "--count", "1", "--state", in("state.json")},
	} {
		before := hashTree(t, dir)
		cmd := tether.Command(bounded(t), "sh", append([]string{"-c", `ulimit -f 0 && exec "$@"`, "sh", program}, args...)...)
		cmd.Env = append(os.Environ(), "MYSTICETI_HOME="+in("unused"))
		output, err := cmd.CombinedOutput()
		lines := strings.Split(strings.TrimSpace(string(output)), "\n")
		if last := lines[len(lines)-1]; err == nil || !strings.HasPrefix(last, "mysticeti: ") || !strings.Contains(last, "file too large") {
			t.Errorf("%q: %v\n%s", args, err, output)
		}
		if !maps.Equal(before, hashTree(t, dir)) {
			t.Errorf("%q failed, and changed a file", args)
		}
		succeed(t, "", args...)
	}
	if got := succeedJSON[wallet.Balance](t, "", "wallet", "balance", "--wallet", in("wallet"), "--api", n.API()); got.Balance != 3 {
		t.Errorf("the balance is %d: a transaction left without its journal", got.Balance)
	}
}
