package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/doctor"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// findings are doctor's checks, each as "status name: message".
type findings []string

func findingsOf(checks []doctor.Check) (f findings) {
	for _, c := range checks {
		f = append(f, fmt.Sprintf("%s %s: %s", c.Status, c.Name, c.Message))
	}
	return f
}

func examine(t *testing.T, dir string, flags ...string) findings {
	t.Helper()
	stdout, stderr, err := execute(t, "", append([]string{"doctor", "--json", "--home", dir, "--timeout", patience.String()}, flags...)...)
	var d diagnosis
	check(t, json.Unmarshal([]byte(stdout), &d))
	failed := slices.ContainsFunc(d.Checks, func(c doctor.Check) bool { return c.Status == doctor.Fail })
	if d.OK == failed || (err != nil) != failed || (strings.Count(stderr, "\n") == 1) != failed {
		t.Errorf("exit %v and stderr %q do not fit %s", err, stderr, stdout)
	}
	return findingsOf(d.Checks)
}

// want requires a finding with a start and some texts.
func (f findings) want(t *testing.T, start string, texts ...string) findings {
	t.Helper()
	if !slices.ContainsFunc(f, func(line string) bool {
		return strings.HasPrefix(line, start) && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) })
	}) {
		t.Errorf("no %q with %q in:\n%s", start, texts, strings.Join(f, "\n"))
	}
	return f
}

// filesOf returns the content of every file under a directory.
func filesOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		var content []byte
		if err == nil && !entry.IsDir() {
			content, err = os.ReadFile(path)
		}
		files[path] = string(content)
		return err
	}))
	return files
}

func TestDoctorFindsEachFaultOfAHome(t *testing.T) {
	layout := freeLayout(t, 2)
	h := initHomes(t, t.TempDir(), layout)[0]
	write := func(name, content string) { check(t, os.WriteFile(filepath.Join(h.Dir, name), []byte(content), 0o600)) }
	examine(t, filepath.Join(h.Dir, "absent")).want(t, "fail home", "not a node's home")

	taken, err := net.Listen("tcp", apiOf(layout, 0))
	check(t, err)
	defer taken.Close()
	check(t, os.Chmod(filepath.Join(h.Dir, home.KeyFile), 0o644))
	before := filesOf(t, h.Dir)
	examine(t, h.Dir).want(t, "fail key", "chmod 600").want(t, "fail ports", apiOf(layout, 0), "api.listen").want(t, "ok data", "none yet").
		want(t, "warn peer:", listenOf(layout, 1)).want(t, "fail peers").want(t, "skip clock").want(t, "ok seat", "a validator")
	if !maps.Equal(before, filesOf(t, h.Dir)) {
		t.Error("doctor changed the home")
	}

	check(t, os.Mkdir(h.DataDir(), 0o700))
	write("data/identity.json", `{"format": 2}`)
	write(home.KeyFile, strings.Repeat("01", 32))
	examine(t, h.Dir, "--api", apiOf(layout, 1)).want(t, "fail data", "format 2").want(t, "ok ports").want(t, "ok seat", "a follower")

	write(home.ConfigFile, "[log]\nlevl = 'info'")
	write(home.GenesisFile, "{\n,")
	write(home.KeyFile, "")
	examine(t, h.Dir).want(t, "fail config", "config.toml:2", "log.level").want(t, "fail genesis", "line 2").want(t, "fail key", "backup")
}

func TestDoctorBesideANetwork(t *testing.T) {
	peer, foreign := startLayout(t, freeLayout(t, 1)).Nodes[0], startLayout(t, freeLayout(t, 1)).Nodes[0]
	ours, theirs := peer.Home.Genesis.ID().String(), foreign.Home.Genesis.ID().String()
	dir, ports := filepath.Join(t.TempDir(), "home"), freeLayout(t, 2)
	join, _, c := startJoin(t, dir, peer.Address(), "--listen", listenOf(ports, 0), "--api", apiOf(ports, 0))
	waittest.Until(t, "a ready follower", func() bool { return c.Ready(bounded(t)) == nil })

	examine(t, dir).want(t, "ok node", "ready").want(t, "ok ports", listenOf(ports, 0)).want(t, "ok data", "this network").
		want(t, "ok peer:", peer.Address()).want(t, "ok clock").want(t, "ok seat", "a follower")
	examine(t, dir, "--api", peer.API(), "--listen", listenOf(ports, 1), "--announce", listenOf(ports, 1)).
		want(t, "fail node", peer.Home.ID().String()).want(t, "fail ports").want(t, "warn announce")
	check(t, join.signal(os.Interrupt))

	before := filesOf(t, dir)
	examine(t, dir, "--set", "p2p.bootstrap="+foreign.Address()+","+peer.Address()).
		want(t, "ok node", "not running").want(t, "ok ports").want(t, "fail peer:", theirs, ours).want(t, "ok peers", "1 of 2").want(t, "ok clock")
	if !maps.Equal(before, filesOf(t, dir)) {
		t.Error("doctor changed the home")
	}

	// A test cannot set the machine's clock, so this part calls the package.
	findingsOf(doctor.Examine(bounded(t), doctor.Options{
		Dir: dir, Timeout: patience, Now: func() time.Time { return time.Now().Add(time.Minute) },
		Override: func(c home.Config) (home.Config, error) { return c, nil },
	})).want(t, "fail clock", "ahead")
}
