package tether

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

const markVariable = "TETHER_TEST_MARK"

// The script can run only after the paused child has gone, so its mark shows both.
func TestAKilledBinaryLosesItsChildAndRunsItsScript(t *testing.T) {
	if mark := os.Getenv(markVariable); mark != "" {
		IfKilled(t, `touch "$1"`, mark)
		child := Command(t.Context(), "sleep", "300")
		check(t, child.Start())
		check(t, child.Process.Signal(syscall.SIGSTOP))
		check(t, syscall.Kill(os.Getpid(), syscall.SIGKILL))
	}
	mark := filepath.Join(t.TempDir(), "mark")
	victim := Command(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	victim.Env = append(os.Environ(), markVariable+"="+mark)
	if err := victim.Run(); err == nil || err.Error() != "signal: killed" {
		t.Fatalf("the binary ended with %v", err)
	}
	waittest.Success(t, "the script's mark", func() error { return os.Remove(mark) })
}

func TestATestThatEndsRunsNoScript(t *testing.T) {
	mark := filepath.Join(t.TempDir(), "mark")
	t.Run("ends", func(t *testing.T) { IfKilled(t, `touch "$1"`, mark) })
	if _, err := os.Stat(mark); err == nil {
		t.Error("the script ran")
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
