//go:build e2e

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/tether"
)

var (
	shellBlock      = regexp.MustCompile("(?s)```sh\n(.*?)```")
	shellComment    = regexp.MustCompile(` +# .*`)
	shellAssignment = regexp.MustCompile(`^([A-Z0-9]+)=`)
)

// lasting lists the commands that run until Ctrl-C, each with the output for
// which a reader waits before going on in another terminal.
var lasting = map[string]string{
	"bin/mysticeti testnet up": "Ready.",
	"mysticeti testnet up":     "Ready.",
	"bin/mysticeti join ":      "Caught up",
	"curl -N ":                 `"index":1,`,
}

// TestE2EWalkThroughs types the commands of the manual's walk-throughs, which
// it takes from the pages. Each must succeed.
func TestE2EWalkThroughs(t *testing.T) {
	for _, walk := range []struct {
		page string
		// headings name the sections, in the order in which they are typed.
		headings []string
		// startsNetwork is false if the page tells its reader to have one running.
		startsNetwork bool
		// prints has patterns for what the page promises.
		prints []string
	}{
		{"README.md", []string{"Mysticeti"}, true, []string{`is in commit \d+`, `"commits":\[\{`, `checkpointed`, `balance +30\n`}},
		{"docs/ledger.md", []string{"A walk-through", "Governance"}, false, []string{`balance +65\n`, `Decided: .* from epoch 1`}},
		{"docs/joining.md", []string{"Try it on one machine"}, false, []string{`follower`, `is in commit \d+`}},
		{"docs/testnet.md", []string{"Local processes", "Break it on purpose"}, true, []string{`node3 +running`}},
		{"docs/api.md", []string{"HTTP API", "Batches"}, false, []string{`"commit_index":\d+`, `"accepted":2`}},
		{"docs/light-client.md", []string{"Watch"}, false, []string{`data +5 bytes`}},
	} {
		t.Run(filepath.Base(walk.page), func(t *testing.T) {
			reader := newReader(t)
			if !walk.startsNetwork {
				reader.enter("make run")
			}
			for _, title := range walk.headings {
				for _, line := range commandsUnder(t, walk.page, title) {
					reader.enter(line)
				}
			}
			reader.requireOutput(walk.prints...)
		})
	}
}

// commandsUnder returns the lines of shell between a heading and the next.
func commandsUnder(t *testing.T, page, title string) (lines []string) {
	t.Helper()
	text := readManual(t)[filepath.Join(repository, page)]
	_, section, _ := strings.Cut(text, "# "+title+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	for _, block := range shellBlock.FindAllStringSubmatch(section, -1) {
		lines = append(lines, strings.Split(shellComment.ReplaceAllString(block[1], ""), "\n")...)
	}
	// A line with a peer that the reader must supply cannot be typed as it stands.
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" || strings.Contains(line, "/dns4/HOST/") })
	if len(lines) == 0 {
		t.Fatalf("%s has no commands under %q", page, title)
	}
	return lines
}

// manualReader types commands in a directory that looks like a built checkout.
type manualReader struct {
	t      *testing.T
	dir    string
	env    []string
	output strings.Builder
}

// newReader fails unless the default ports are free, so that the commands
// reach no network but their own.
func newReader(t *testing.T) *manualReader {
	if err := (testLayout{Validators: 4, BasePort: 26700}).CheckPorts(); err != nil {
		t.Fatalf("%v: this test needs the default ports, so stop the network that has them", err)
	}
	dir := t.TempDir()
	bin := filepath.Join(dir, "bin")
	check(t, os.Mkdir(bin, 0o755))
	check(t, os.Symlink(program, filepath.Join(bin, "mysticeti")))
	// Without "fail", curl succeeds whatever the status of the answer.
	check(t, os.WriteFile(filepath.Join(dir, ".curlrc"), []byte("fail\nsilent\nshow-error\nnoproxy = \"*\"\n"), 0o644))
	env := []string{"PATH=" + bin + ":" + os.Getenv("PATH"), "HOME=" + dir, "CURL_HOME=" + dir, "MYSTICETI_HOME="}
	return &manualReader{t: t, dir: dir, env: env}
}

func (r *manualReader) enter(line string) {
	r.t.Helper()
	switch line {
	case "make test":
		return // It would run this package's tests from within one of them.
	case "make run":
		line = "bin/mysticeti testnet up" // TestE2EQuickStart covers the build.
	}
	for start, ready := range lasting {
		if strings.HasPrefix(line, start) {
			startBackground(r.t, r.dir, "env", r.shell("exec "+line)...).waitForOutput(r.t, ready)
			return
		}
	}
	if name := shellAssignment.FindStringSubmatch(line); name != nil {
		value := r.run(line + `; printf %s "$` + name[1] + `"`)
		r.env = append(r.env, name[0]+value)
		return
	}
	r.run(line)
}

// shell returns the arguments with which env runs a line with the variables set so far.
func (r *manualReader) shell(line string) []string {
	return append(slices.Clone(r.env), "bash", "-euo", "pipefail", "-c", line)
}

// run returns the standard output of a line that must succeed.
func (r *manualReader) run(line string) string {
	r.t.Helper()
	var stderr strings.Builder
	cmd := tether.Command(bounded(r.t), "env", r.shell(line)...)
	cmd.Dir, cmd.Stderr = r.dir, &stderr
	stdout, err := cmd.Output()
	if err != nil {
		r.t.Fatalf("%s: %v\n%s%s", line, err, stdout, &stderr)
	}
	r.output.WriteString(string(stdout) + "\n" + stderr.String())
	return string(stdout)
}

func (r *manualReader) requireOutput(patterns ...string) {
	r.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(r.output.String()) {
			r.t.Errorf("nothing matches %s in:\n%s", pattern, &r.output)
		}
	}
}
