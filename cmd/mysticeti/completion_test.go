package main

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestCompletionKnowsTheValues(t *testing.T) {
	dir := t.TempDir()
	startUp(t, dir, freeLayout(t, 1))
	t.Chdir(dir)
	answer := func(directive cobra.ShellCompDirective, offers ...string) string {
		return strings.Join(append(offers, fmt.Sprintf(":%d\n", directive)), "\n")
	}
	files, dirs, nothing := cobra.ShellCompDirectiveDefault, cobra.ShellCompDirectiveFilterDirs, cobra.ShellCompDirectiveNoFileComp
	for typed, want := range map[string]string{
		"testn":                       answer(nothing, "testnet"),
		"run --home ":                 answer(dirs),
		"testnet up --dir ":           answer(dirs),
		"wallet send --wallet ":       answer(files),
		"sim --latency ":              answer(files),
		"dag decide ":                 answer(files),
		"bench plot a ":               answer(files),
		"genesis new ":                answer(files),
		"status ":                     answer(nothing),
		"sim --rate ":                 answer(nothing),
		"bench --workload ":           answer(nothing, "data", "transfer"),
		"remote load --workload ":     answer(nothing, "data", "transfer"),
		"genesis new --faucet ":       answer(nothing, "on", "off"),
		"run --set log.l":             answer(nothing|cobra.ShellCompDirectiveNoSpace, "log.level="),
		"testnet kill ":               answer(nothing, "node0"),
		"testnet kill node0 ":         answer(nothing),
		"testnet partition 1,":        answer(nothing, "1,node0"),
		"testnet kill --dir nowhere ": answer(nothing),
	} {
		var got bytes.Buffer
		root := newRoot()
		root.SetOut(&got)
		root.SetErr(new(bytes.Buffer))
		root.SetArgs(append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(typed, " ")...))
		if check(t, root.ExecuteContext(bounded(t))); got.String() != want {
			t.Errorf("after %q the shell is told %q, want %q", typed, &got, want)
		}
	}
	fail(t, `did you mean "mysticeti completion bash"`, "completion", "bsah")
}
