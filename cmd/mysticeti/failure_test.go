package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestEveryCommandAnswersABadFlagInJSON(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		var out bytes.Buffer
		root := newRoot()
		root.SetOut(&out)
		root.SetErr(new(bytes.Buffer))
		status := runCommand(t.Context(), root, append(strings.Fields(cmd.CommandPath())[1:], "--nope", "--json"))
		var f failureJSON
		if err := json.Unmarshal(out.Bytes(), &f); err != nil || status == 0 || f.Code != codeUsage {
			t.Errorf("%s: status %d, and %q", cmd.CommandPath(), status, &out)
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(newRoot())
}

func TestManualListsEveryFailureCode(t *testing.T) {
	source, err := os.ReadFile("failure.go")
	check(t, err)
	codes := regexp.MustCompile(`code = "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	manual := readManual(t)[repository+"/docs/cli.md"]
	for _, c := range codes {
		if !strings.Contains(manual, "| `"+c[1]+"` |") {
			t.Errorf("docs/cli.md lacks the code %s", c[1])
		}
	}
	if len(codes) == 0 {
		t.Error("found no code")
	}
}

func TestAReportAndItsFailureAreOneValue(t *testing.T) {
	stdout, _, err := execute(t, "", "doctor", "--json")
	var both struct {
		diagnosis
		failureJSON
	}
	check(t, json.Unmarshal([]byte(stdout), &both))
	if err == nil || len(both.Checks) == 0 || both.Code != codeCheckFailed {
		t.Errorf("%v: %s", err, stdout)
	}
}

func TestALostAnswerIsUnknownAndHasTheDigest(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			http.Error(w, "<html>", http.StatusBadGateway)
			return
		}
		fmt.Fprintf(w, `{"network":"%s"}`, client.Digest(nil))
	}))
	defer proxy.Close()
	want := client.Digest([]byte("hello"))
	if f := fail(t, want.String(), "submit", "hello", "--api", proxy.URL, "--timeout", "1s", "--json"); f.Code != codeUnknown || f.Digest != want {
		t.Errorf("got %+v", f)
	}
}

func TestSlipsInTheAPIAddress(t *testing.T) {
	n := startLayout(t, freeLayout(t, 1)).Nodes[0]
	api := n.Home.Config.API.Listen
	for _, path := range []string{"/v1", "/v1/status", "/#commits"} {
		succeed(t, "", "submit", "hello", "--api", n.API()+path)
	}
	other := httptest.NewServer(http.NotFoundHandler())
	defer other.Close()
	for _, slip := range []struct {
		address, want string
		code          code
	}{
		{"127.0.0.1:" + filepath.Base(n.Home.Config.P2P.Listen[0]), "peer port", codeNotANode},
		{"https://" + api, "write http://", codeNotANode},
		{other.URL, "another web server", codeNotANode},
		{n.Address(), "a multiaddr is for peers", codeUsage},
		{apiOf(freeLayout(t, 1), 0), "no node listens", codeUnreachable},
	} {
		for _, command := range [][]string{{"submit", "hello"}, {"validator", "list"}} {
			if f := fail(t, slip.want, append(command, "--api", slip.address, "--json")...); f.Code != slip.code {
				t.Errorf("%q at %s gave %+v", command, slip.address, f)
			}
		}
	}
}

func TestNoOutputShowsASecret(t *testing.T) {
	layout := freeLayout(t, 1)
	h, payer := initHomes(t, t.TempDir(), layout)[0], newHolder(t)
	seed, keyFile := fmt.Sprintf("%x", h.Seed), filepath.Join(h.Dir, "node.key")
	var own struct{ Seed string }
	walletText, err := os.ReadFile(payer.path)
	check(t, err)
	check(t, json.Unmarshal(walletText, &own))
	url := "http://me:Hush-Hush@" + apiOf(layout, 0)
	quiet := func(args ...string) {
		t.Helper()
		stdout, stderr, err := execute(t, "", args...)
		output := strings.ToLower(stdout + stderr)
		if err == nil || strings.Contains(output, "hush") || strings.Contains(output, seed[4:16]) || strings.Contains(output, own.Seed[4:16]) {
			t.Errorf("%q: %v: %s%s", args, err, stdout, stderr)
		}
	}
	for _, args := range [][]string{
		{"status", "--api", url, "--json"}, {"status", url}, {"status", "--timeout", url}, {"bench", "--api", url, "--duration", "1s"},
		{"join", url}, {"watch", url}, {"run", "--home", h.Dir, "--api", url}, {"doctor", "--home", h.Dir, "--set", "log.level=" + url},
		{"status", "--api", seed + "%"}, {"status", "--home", seed}, {"status", seed}, {"join", seed}, {"validator", "remove", seed, "--home", h.Dir},
		{"wallet", "address", "--wallet", seed}, {"wallet", "address", "--wallet", string(walletText)}, payer.args("send", "--to", own.Seed+"0"),
		{"dag", "decide", keyFile}, {"dag", "decide", payer.path}, {"genesis", "check", keyFile}, {"sim", "--latency", keyFile},
	} {
		quiet(args...)
	}
	for _, config := range []string{seed + " = 1", "[log]\nlevel = '" + seed + "'", "[p2p]\nannounce = ['/dns4/me:Hush@host/tcp/1']"} {
		check(t, os.WriteFile(filepath.Join(h.Dir, "config.toml"), []byte(config), 0o600))
		quiet("doctor", "--home", h.Dir, "--json")
	}
}
