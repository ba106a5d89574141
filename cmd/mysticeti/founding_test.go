package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// TestFoundersShareOnlyIdentitiesAndGenesis follows docs/validators.md.
func TestFoundersShareOnlyIdentitiesAndGenesis(t *testing.T) {
	layout, shared := freeLayout(t, 5), t.TempDir()
	var homes, identities []string
	for i := range 4 {
		dir, file := filepath.Join(t.TempDir(), "home"), filepath.Join(shared, fmt.Sprint(i, ".id"))
		succeed(t, "", "init", "--home", dir, "--listen", listenOf(layout, i), "--announce", listenOf(layout, i), "--api", apiOf(layout, i))
		check(t, os.WriteFile(file, []byte(succeed(t, "", "identity", "--home", dir)), 0o600))
		homes, identities = append(homes, dir), append(identities, file)
	}
	fail(t, "never replaced", "init", "--home", homes[0])
	fail(t, "mysticeti genesis install", "run", "--home", homes[0])

	rich, file := newHolder(t, apiOf(layout, 1)), filepath.Join(shared, "genesis.json")
	assemble := []string{"genesis", "new", "--name", "demo", "--out", file, "--faucet", "off", "--account", rich.address.String() + "=500", identities[0] + "=2"}
	made := succeedJSON[charter](t, "", slices.Concat(assemble, identities[1:])...)
	if made.Total != 5 || made.Quorum != 4 || len(made.Warnings) != 1 || !strings.Contains(made.Warnings[0], made.Members[0].ID.String()) {
		t.Errorf("got %+v", made)
	}
	fail(t, "never replaced", assemble...)
	fail(t, "listed twice", append(assemble, identities[0])...)

	var clients []*client.Client
	for i, dir := range homes {
		if checked := succeed(t, "", "genesis", "check", file, "--home", dir); !strings.Contains(checked, made.Network.String()) || !strings.Contains(checked, "(this node)") {
			t.Errorf("check printed:\n%s", checked)
		}
		succeed(t, "", append([]string{"genesis", "install", "--home", dir, "--network", made.Network.String(), file}, identities...)...)
		api, args := apiOf(layout, i), []string{"run", "--home", dir}
		if i == 3 { // the environment beats the file, and a flag beats both
			api, args = apiOf(layout, 4), append(args, "--set", "log.format=json")
			t.Setenv("MYSTICETI_API_LISTEN", api)
			t.Setenv("MYSTICETI_LOG_FORMAT", "text")
		}
		run := startBackground(t, shared, program, args...)
		if run.waitForOutput(t, "started"); i == 3 {
			run.waitForOutput(t, `"msg":"started"`)
		}
		c, err := client.New(api)
		check(t, err)
		clients = append(clients, c)
	}
	receipt := succeedJSON[client.Receipt](t, "", "submit", "--api", apiOf(layout, 0), "founded")
	agreedCommits(t, clients, receipt.CommitIndex)
	if b := succeedJSON[wallet.Balance](t, "", rich.args("balance")...); b.Balance != 500 {
		t.Errorf("the account has %+v", b)
	}

	other := filepath.Join(shared, "other.json")
	id := succeedJSON[charter](t, "", "genesis", "new", "--name", "other", "--out", other, identities[0]).Network
	fail(t, fmt.Sprintf("%s, and this genesis of network %s", made.Network, id), "genesis", "install", other, "--home", homes[0])
	fail(t, "get the file again", "genesis", "install", other, "--home", homes[0], "--network", made.Network.String())
}

func TestFoundingMistakesGetOneLine(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "home")
	fail(t, "/ip4/ADDRESS/tcp/PORT", "init", "--home", dir, "--announce", "example.org:26700")
	fail(t, "cannot be dialled", "init", "--home", dir, "--announce", "/ip4/0.0.0.0/tcp/26700")
	fail(t, `nearest valid key is "log.level"`, "init", "--home", dir, "--set", "log.levl=debug")
	succeed(t, "", "init", "--home", dir)
	fail(t, "give --name", "genesis", "new")

	key, err := os.ReadFile(filepath.Join(dir, home.KeyFile))
	check(t, err)
	_, stderr, _ := execute(t, "", "genesis", "new", "--name", "x", filepath.Join(dir, home.KeyFile))
	if !strings.Contains(stderr, "never a key") || strings.Contains(stderr, string(key[:16])) {
		t.Errorf("a key in place of an identity gave: %s", stderr)
	}
}
