//go:build e2e

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// TestE2EQuickStart types the README's commands, with no flag, at the binary
// that make builds. It talks to the default ports only once they are its own.
func TestE2EQuickStart(t *testing.T) {
	if out, err := tether.Command(t.Context(), "make", "-C", "../..", "build").CombinedOutput(); err != nil {
		t.Fatalf("make build: %v\n%s", err, out)
	}
	binary, err := filepath.Abs("../../bin/mysticeti")
	check(t, err)
	layout := testLayout{Validators: 4, BasePort: 26700}
	if err := layout.CheckPorts(); err != nil {
		t.Fatalf("%v: this test needs the default ports, so stop the network that has them", err)
	}
	up := startBackground(t, t.TempDir(), binary, "testnet", "up")
	up.waitForOutput(t, "Ready.")
	typed := func(args ...string) string {
		out, err := tether.Command(bounded(t), binary, args...).CombinedOutput()
		if err != nil {
			t.Fatalf("%q: %v\n%s", args, err, out)
		}
		return string(out)
	}

	var digest string
	var index block.Index
	_, err = fmt.Sscanf(typed("submit", "hello"), "transaction %s is in commit %d\n", &digest, &index)
	check(t, err)
	var clients []*client.Client
	for i := range layout.Validators {
		c, err := client.New(apiOf(layout, i))
		check(t, err)
		clients = append(clients, c)
	}
	if txs := agreedCommits(t, clients, index)[index-1].Transactions; len(txs) != 1 || string(txs[0].Data) != "hello" || txs[0].Digest.String() != digest {
		t.Errorf("commit %d holds %v", index, txs)
	}
	if status := typed("status"); !strings.Contains(status, "/ip4/127.0.0.1/tcp/26700/p2p/") {
		t.Errorf("status lacks the node's address:\n%s", status)
	}
	check(t, up.signal(os.Interrupt))
	check(t, layout.CheckPorts())
}
