// Package tether ties what a test starts to the life of the test binary.
//
// A binary that is killed, or that runs into go test's timeout, runs no clean-up
// and cancels no context. The nodes that it started would go on for ever, and
// hold their ports and the processor against the next run.
package tether

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"
)

// Command is [exec.CommandContext] for a process that must not outlive this
// one. Linux kills it when this one ends, even if it is paused. Other systems
// have no such means.
func Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.SysProcAttr = dieWithParent()
	return cmd
}

// IfKilled runs a shell script if the binary ends before the test does. It is
// for what is no child of ours, such as a container. The script waits until the
// processes that we start from now on have ended too, since one of them may
// still be making what it is to remove.
func IfKilled(t *testing.T, script string, args ...string) {
	t.Helper()
	watched, held, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer watched.Close()
	// The read succeeds if the clean-up below writes a line. It fails once
	// every process that holds the other end has gone without doing so.
	watcher := exec.Command("sh", append([]string{"-c", "read -r _ && exit\n" + script, "sh"}, args...)...)
	watcher.Stdin = watched
	watcher.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // so that it survives a signal to our group
	if err := watcher.Start(); err != nil {
		t.Fatal(errors.Join(err, held.Close()))
	}
	t.Cleanup(func() {
		_, err := held.WriteString("\n")
		if err := errors.Join(err, held.Close(), watcher.Wait()); err != nil {
			t.Error(err)
		}
	})
	// Unlike the files that Go opens, a duplicate is inherited by children.
	inherited, err := syscall.Dup(int(held.Fd()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Close(inherited) })
}
