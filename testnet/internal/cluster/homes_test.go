package cluster

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/home"
)

func mustInit(t *testing.T, dir string, l Layout) []*home.Home {
	t.Helper()
	homes, err := Init(dir, l)
	if err != nil {
		t.Fatal(err)
	}
	return homes
}

func mustFindPorts(t *testing.T, validators int) Layout {
	t.Helper()
	l, err := FreeLayout(validators)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestInitFollowsTheLayout(t *testing.T) {
	dir := t.TempDir()
	mustInit(t, dir, Layout{Validators: 3, BasePort: 9000})
	homes, err := Load(dir)
	if err != nil || len(homes) != 3 {
		t.Fatalf("loaded %d homes: %v", len(homes), err)
	}
	h := homes[1]
	if h.Dir != filepath.Join(dir, "node1") || h.ID() != h.Genesis.Validators[1].ID {
		t.Errorf("home %s has ID %s, in %v", h.Dir, h.ID(), h.Genesis.Validators)
	}
	others := []string{"/ip4/127.0.0.1/tcp/9000/p2p/" + homes[0].ID().String(), "/ip4/127.0.0.1/tcp/9004/p2p/" + homes[2].ID().String()}
	if c := h.Config; c.API.Listen != "127.0.0.1:9003" || !slices.Equal(c.P2P.Listen, []string{"/ip4/127.0.0.1/tcp/9002"}) || !slices.Equal(c.P2P.Bootstrap, others) {
		t.Errorf("config is %+v", c)
	}
}

func TestInitRefusesAndWritesNothing(t *testing.T) {
	dir := t.TempDir()
	for l, want := range map[Layout]string{{Validators: -1, BasePort: 0}: "1 to 256", {Validators: 257, BasePort: 0}: "1 to 256", {Validators: 4, BasePort: 65529}: "1 to 65528", {Validators: 4, BasePort: -1}: "base port"} {
		_, err := Init(dir, l)
		wantError(t, err, want)
	}
	if err := os.Mkdir(filepath.Join(dir, "node5"), 0o700); err != nil {
		t.Fatal(err)
	}
	_, err := Init(dir, Layout{})
	wantError(t, err, "node5 exists")
	if left, err := os.ReadDir(dir); err != nil || len(left) != 1 {
		t.Errorf("the directory holds %v, %v", left, err)
	}
}

func TestOpenResumesUnlessContradicted(t *testing.T) {
	dir, l := t.TempDir(), mustFindPorts(t, 2)
	first, err := Open(dir, l)
	if err != nil {
		t.Fatal(err)
	}
	for _, same := range []Layout{l, {}, {Validators: 2}} {
		if again, err := Open(dir, same); err != nil || len(again) != 2 || again[1].Seed != first[1].Seed {
			t.Errorf("%v did not resume the network: %v", same, err)
		}
	}
	_, err = Open(dir, Layout{Validators: 4})
	wantError(t, err, "2 validators, not 4")
	_, err = Open(dir, Layout{BasePort: 9000})
	wantError(t, err, "base port 9000")
}

func TestOpenFoundsNothingOnATakenPort(t *testing.T) {
	dir, l := t.TempDir(), mustFindPorts(t, 2)
	taken, err := net.Listen("tcp", l.apiAddress(1))
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, err = Open(dir, l)
	wantError(t, err, l.apiAddress(1))
	if existing := firstHome(dir); existing != "" {
		t.Errorf("%s was written", existing)
	}
}

func TestLoadRefusesHomesOfTwoNetworks(t *testing.T) {
	ours, theirs := mustInit(t, t.TempDir(), Layout{Validators: 2}), mustInit(t, t.TempDir(), Layout{Validators: 2})
	if err := os.Rename(filepath.Join(theirs[1].Dir, home.GenesisFile), filepath.Join(ours[1].Dir, home.GenesisFile)); err != nil {
		t.Fatal(err)
	}
	_, err := Load(filepath.Dir(ours[0].Dir))
	wantError(t, err, theirs[0].Genesis.ID().String())
}
