package child

import (
	"context"
	"io"
	"os"
	"syscall"
	"testing"
	"time"
)

func TestOnlyTheContextEndsAProgramAndItsChildren(t *testing.T) {
	out, in, err := os.Pipe()
	check(t, err)
	defer out.Close()
	check(t, out.SetReadDeadline(time.Now().Add(time.Minute)))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cmd := Command(ctx, "sh", "-c", "sleep 90 & echo; wait")
	cmd.Stdout = in
	check(t, cmd.Start())
	check(t, in.Close())
	_, err = out.Read(make([]byte, 1))
	check(t, err)

	if group, err := syscall.Getpgid(cmd.Process.Pid); err != nil || group == syscall.Getpgrp() {
		t.Errorf("it would get our terminal's Ctrl-C: group %d, %v", group, err)
	}
	if cancel(); cmd.Wait() == nil {
		t.Error("it ended by itself")
	}
	if _, err := io.ReadAll(out); err != nil {
		t.Errorf("its child still holds the pipe: %v", err)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
