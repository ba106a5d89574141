//go:build e2e

package main

import (
	"crypto/sha256"
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	modulePath = "github.com/mysticeti-go/mysticeti"
	testTag    = "v0.99.0"
)

// stranger has a git URL with the working tree as a tagged release, and no
// network: git may read only files, and Go finds the other modules in a
// directory. Its module cache is its own, which keeps the tag out of the real one.
type stranger struct {
	url, revision string
	env           []string
}

func newStranger(t *testing.T) *stranger {
	dir := t.TempDir()
	origin := filepath.Join(dir, "origin.git")
	s := &stranger{url: "file://" + origin}
	downloads := filepath.Join(s.run(t, dir, "go", "env", "GOMODCACHE"), "cache", "download")
	s.env = []string{
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url." + s.url + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + modulePath,
		"GOMODCACHE=" + filepath.Join(dir, "modules"), "GOPROXY=file://" + downloads, "GONOPROXY=" + modulePath, "GOSUMDB=off",
		// As in "make build", so that Go's build cache serves.
		"CGO_ENABLED=0", "GOFLAGS=-trimpath -modcacherw", "GOWORK=off", "MAKEFLAGS=",
	}
	s.run(t, dir, "git", "init", "--bare", origin)
	git := func(args ...string) string {
		identity := []string{"--git-dir", origin, "--work-tree", ".", "-c", "user.name=Test", "-c", "user.email=test@example.org"}
		return s.run(t, "../..", "git", append(identity, args...)...)
	}
	git("add", "--all")
	git("commit", "--message", "Release")
	git("tag", testTag)
	s.revision = git("rev-parse", "HEAD")
	return s
}

// run is bounded only by the test's own deadline, since it may fill a cold cache.
func (s *stranger) run(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := tether.Command(t.Context(), name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	cmd.Env = append(cmd.Environ(), s.env...)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", name, args, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func (s *stranger) expectVersion(t *testing.T, binary, release, revision string) {
	t.Helper()
	var v version
	check(t, json.Unmarshal([]byte(s.run(t, t.TempDir(), binary, "version", "--json")), &v))
	if v.Version != release || v.Revision != revision {
		t.Errorf("%s is %s at %q, want %s at %q", binary, v.Version, v.Revision, release, revision)
	}
}

// commitThrough runs "testnet up" in an empty directory, and commits a transaction.
func (s *stranger) commitThrough(t *testing.T, binary string) {
	t.Helper()
	dir, layout := t.TempDir(), freeLayout(t, 4)
	up := startBackground(t, dir, binary, "testnet", "up", "--base-port", strconv.Itoa(layout.BasePort))
	up.waitForOutput(t, "Ready.")
	var receipt client.Receipt
	check(t, json.Unmarshal([]byte(s.run(t, dir, binary, "submit", "--api", apiOf(layout, 0), "--json", "hello")), &receipt))
	other, err := client.New(apiOf(layout, 3))
	check(t, err)
	defer other.Close()
	commits := agreedCommits(t, []*client.Client{other}, receipt.CommitIndex)
	if txs := commits[len(commits)-1].Transactions; len(txs) != 1 || string(txs[0].Data) != "hello" {
		t.Errorf("commit %d holds %v", receipt.CommitIndex, txs)
	}
	check(t, up.signal(os.Interrupt))
}

func TestE2EInstall(t *testing.T) {
	s := newStranger(t)
	t.Run("clone and archive", func(t *testing.T) {
		t.Parallel()
		s.cloneAndUnpack(t)
	})
	t.Run("go install and import", func(t *testing.T) {
		t.Parallel()
		bin := t.TempDir()
		s.run(t, bin, "env", "GOBIN="+bin, "go", "install", modulePath+"/cmd/mysticeti@latest")
		s.expectVersion(t, filepath.Join(bin, "mysticeti"), testTag, "")
		s.commitThrough(t, filepath.Join(bin, "mysticeti"))
		s.embed(t)
	})
}

func (s *stranger) cloneAndUnpack(t *testing.T) {
	clone, unpacked := t.TempDir(), t.TempDir()
	platform := runtime.GOOS + "-" + runtime.GOARCH
	name := "mysticeti-" + testTag + "-" + platform
	s.run(t, clone, "git", "clone", s.url, ".")
	s.run(t, clone, "env", "VERSION=of-something-else", "make", "dist", "PLATFORMS="+platform)

	sum := func(path ...string) string {
		content, err := os.ReadFile(filepath.Join(path...))
		check(t, err)
		return fmt.Sprintf("%x", sha256.Sum256(content))
	}
	sums, err := os.ReadFile(filepath.Join(clone, "dist", "SHA256SUMS"))
	check(t, err)
	if want := sum(clone, "dist", name+".tar.gz") + "  " + name + ".tar.gz\n"; string(sums) != want {
		t.Errorf("SHA256SUMS is %q, want %q", sums, want)
	}
	s.run(t, unpacked, "tar", "-xzf", filepath.Join(clone, "dist", name+".tar.gz"))
	root := filepath.Join(unpacked, name)
	// So what holds for the archive's binary holds for that of "make build".
	for _, file := range []string{"bin/mysticeti", "README.md", "docs/joining.md", "docs/mysticeti.service"} {
		if sum(root, file) != sum(clone, file) {
			t.Errorf("the archive has another %s than the clone", file)
		}
	}
	binary := filepath.Join(root, "bin", "mysticeti")
	if runtime.GOOS == "linux" {
		f, err := elf.Open(binary)
		check(t, err)
		defer f.Close()
		if f.Section(".interp") != nil {
			t.Error("the binary is not static")
		}
	}
	for shell, file := range map[string]string{"bash": "mysticeti.bash", "zsh": "_mysticeti", "fish": "mysticeti.fish"} {
		script, err := os.ReadFile(filepath.Join(root, "completions", file))
		if check(t, err); strings.TrimSpace(string(script)) != s.run(t, root, binary, "completion", shell) {
			t.Errorf("%s is not the script for %s", file, shell)
		}
	}
	s.expectVersion(t, binary, testTag, s.revision)
	s.commitThrough(t, binary)

	check(t, os.WriteFile(filepath.Join(clone, "cmd", "mysticeti", "untracked.go"), []byte("package main\n"), 0o600))
	s.run(t, clone, "make", "build")
	s.expectVersion(t, filepath.Join(clone, "bin", "mysticeti"), testTag+"+dirty", s.revision)
}

// embed runs a program of another module.
func (s *stranger) embed(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/embedder")))
	s.run(t, dir, "go", "mod", "init", "example.org/embedder")
	s.run(t, dir, "go", "mod", "edit", "-require", modulePath+"@"+testTag)
	if got := s.run(t, dir, "go", "run", "-mod=mod", ".", t.TempDir()); got != "verified" {
		t.Errorf("the program printed %q", got)
	}
	for pkg, want := range map[string]bool{"node": true, "node/client": false, "p2p/light": false} {
		if got := strings.Contains(s.run(t, dir, "go", "list", "-deps", modulePath+"/"+pkg), "cockroachdb/pebble"); got != want {
			t.Errorf("whether %s needs Pebble is %t", pkg, got)
		}
	}
}
