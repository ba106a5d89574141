//go:build unix

package api_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
)

func TestConnectionsLeaveFilesForTheStore(t *testing.T) {
	var usual syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &usual); err != nil {
		t.Fatal(err)
	}
	limitFiles := func(to syscall.Rlimit) {
		if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &to); err != nil {
			t.Fatal(err)
		}
	}
	limitFiles(syscall.Rlimit{Cur: 200, Max: usual.Max})
	defer limitFiles(usual)

	f := start(t, api.Lowered{Header: time.Hour})
	for range 50 {
		f.dial("")
	}
	waittest.Until(f, "a quarter of the files are connections", func() bool { return f.server.Connections() == 50 })
	f.untilClosed(f.dial(""))
}
