package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"
)

func TestEveryThreadOfANodeHasTheWiderSlack(t *testing.T) {
	slackOf := func(thread string) string {
		raw, err := os.ReadFile("/proc/" + thread + "/timerslack_ns")
		if errors.Is(err, fs.ErrPermission) {
			t.Skip("reading another thread's slack needs CAP_SYS_NICE")
		}
		check(t, err)
		return strings.TrimSpace(string(raw))
	}
	if slackOf("self") != fmt.Sprint(kernelSlack.Nanoseconds()) {
		t.Skip("a node keeps the slack that this environment has chosen")
	}
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	node := startBackground(t, h.Dir, program, "run", "--home", h.Dir)
	node.waitForOutput(t, h.ID().String())
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", node.cmd.Process.Pid))
	check(t, err)
	for _, thread := range threads {
		if got := slackOf(thread.Name()); got != fmt.Sprint(int64(500*time.Microsecond)) {
			t.Errorf("thread %s has a slack of %s ns", thread.Name(), got)
		}
	}
}
