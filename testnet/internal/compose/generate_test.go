package compose

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// checkedIn is the directory of "make compose-up".
const checkedIn = "../../compose"

var update = flag.Bool("update", false, "write compose.yaml from its template")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

// generate uses the test's binary, which is a build of this module too.
func generate(t *testing.T, dir string, o Options) (*Network, error) {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	if _, err := os.Stat("/proc/self/exe"); err != nil {
		t.Skip("the image needs a Linux binary")
	}
	o.Binary = self
	o.Monitoring = os.DirFS(filepath.Dir(checkedIn))
	return Generate(dir, o)
}

func TestTheReadySetupIsWhatTheGeneratorWrites(t *testing.T) {
	w, err := generate(t, t.TempDir(), Options{Followers: 1})
	check(t, err)
	generated := read(t, w.path(composeFile))
	if *update {
		check(t, os.WriteFile(checkedIn+"/"+composeFile, generated, 0o644))
	}
	if !bytes.Equal(generated, read(t, checkedIn+"/"+composeFile)) {
		t.Error("compose.yaml differs from its template: run \"go test ./testnet/internal/compose -update\"")
	}
}

func TestHomesSuitContainers(t *testing.T) {
	w, err := generate(t, t.TempDir(), Options{Layout: cluster.Layout{Validators: 3, BasePort: 4000}, Followers: 1})
	check(t, err)
	for i, peers := range []int{2, 2, 2, 3} {
		h, err := home.Load(w.path(nodeName(i)))
		check(t, err)
		if n := w.Nodes[i]; n.Port != 4000+2*i || n.Address() != h.Config.P2P.Announce[0]+"/p2p/"+h.ID().String() {
			t.Errorf("%+v announces %v", n, h.Config.P2P.Announce)
		}
		if list := h.Config.P2P.Bootstrap; len(list) != peers || strings.Count(strings.Join(list, " "), "/dns4/node") != peers {
			t.Errorf("%s dials %v, want %d names", h.Dir, list, peers)
		}
		if names := h.Config.API.AllowedHosts; len(names) != 1 || !bytes.Contains(read(t, w.path(targetsFile)), []byte(`"`+names[0]+":")) {
			t.Errorf("%s answers to %q, and not to the name that Prometheus uses", h.Dir, names)
		}
		for path, mode := range map[string]os.FileMode{h.Dir: 0o700, filepath.Join(h.Dir, home.KeyFile): 0o640} {
			if info, err := os.Stat(path); err != nil || info.Mode().Perm() != mode {
				t.Errorf("%s: %v, %v, want mode %v", path, info, err, mode)
			}
		}
	}
}

func TestDirectoriesOfOneNameShareNoProject(t *testing.T) {
	a, err := generate(t, filepath.Join(t.TempDir(), "net"), Options{})
	check(t, err)
	b, err := generate(t, filepath.Join(t.TempDir(), "net"), Options{})
	check(t, err)
	if a.Project == b.Project || !bytes.Contains(read(t, a.path(envFile)), []byte("COMPOSE_PROJECT_NAME="+a.Project+"\n")) {
		t.Errorf("projects %s and %s, and .env:\n%s", a.Project, b.Project, read(t, a.path(envFile)))
	}
}

func TestGeneratingAgainKeepsTheNetworkAndItsEdits(t *testing.T) {
	first, err := generate(t, t.TempDir(), Options{Followers: 1})
	check(t, err)
	check(t, os.WriteFile(first.path(composeFile), []byte("edited"), 0o644))
	check(t, os.RemoveAll(first.path(imageDir)))
	again, err := generate(t, first.Dir, Options{})
	check(t, err)
	if again.Genesis.ID() != first.Genesis.ID() || again.Nodes[4] != first.Nodes[4] || string(read(t, first.path(composeFile))) != "edited" {
		t.Errorf("%+v became %+v", first, again)
	}
	read(t, first.path("image/root/mysticeti"))
	for want, o := range map[string]Options{
		"4 validators, not 5":      {Layout: cluster.Layout{Validators: 5}},
		"base port 26700, not 400": {Layout: cluster.Layout{BasePort: 400}},
		"epochs of 10m0s, not 1s":  {Layout: cluster.Layout{Epoch: time.Second}},
		"1 followers, not 2":       {Followers: 2},
	} {
		_, err := generate(t, first.Dir, o)
		wantError(t, err, want)
	}
}

func TestARefusalLeavesTheDirectoryAsItWas(t *testing.T) {
	for _, c := range []struct {
		file, want string
		options    Options
	}{
		{"notes", "0 to 256 followers", Options{Followers: -1}},
		{"notes", "1 to 256 validators", Options{Layout: cluster.Layout{Validators: 257}}},
		{"notes", "must be 1 to 65526 for 5 nodes", Options{Layout: cluster.Layout{BasePort: 65528}, Followers: 1}},
		{composeFile, "never replaced", Options{Followers: 1}},
		{envFile, "never replaced", Options{}},
		{imageDir, "never replaced", Options{}},
		{"node2", "never replaced", Options{}},
		{manifestFile, "damaged", Options{}},
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, c.file), []byte("mine"), 0o644))
		_, err := generate(t, dir, c.options)
		wantError(t, err, c.want)
		if left, _ := os.ReadDir(dir); len(left) != 1 || string(read(t, filepath.Join(dir, c.file))) != "mine" {
			t.Errorf("with %s, the directory has %v", c.file, left)
		}
	}
}

func TestABinaryThatCannotRunInTheImageIsRefused(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "net")
	for _, binary := range []string{"absent", ".", "doc.go", "/bin/sh"} {
		_, err := Generate(dir, Options{Binary: binary})
		wantError(t, err, "give it as --binary")
	}
	if _, err := Open(dir); !errors.Is(err, errNoNetwork) || exists(dir) {
		t.Errorf("Open: %v; the directory exists: %v", err, exists(dir))
	}
}
