package process

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAStuckReaderLosesTheOldestLinesAndIsTold(t *testing.T) {
	r, w := io.Pipe()
	log := NewLog(w)
	log.Detach()
	log.OnLoss(func(lines uint64) { fmt.Fprintln(log, "lost", lines) })
	const sent = 3000
	for i := range sent {
		fmt.Fprintf(log, "%01000d\n", i)
	}
	var got []string
	for lines := bufio.NewScanner(r); lines.Scan() && !strings.HasPrefix(lines.Text(), "lost"); {
		got = append(got, lines.Text())
	}
	if len(got)+int(log.Lost()) != sent || len(got) > maxWaitingBytes/1000 || got[len(got)-1] != fmt.Sprintf("%01000d", sent-1) {
		t.Errorf("of %d lines %d came and %d are counted as lost", sent, len(got), log.Lost())
	}
}

// filling is a disk with room for so many bytes.
type filling struct {
	strings.Builder
	room int
}

func (f *filling) Write(p []byte) (int, error) {
	n, _ := f.Builder.Write(p[:min(len(p), f.room)])
	f.room -= n
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestALineAfterAFullDiskStartsOnItsOwn(t *testing.T) {
	disk := &filling{room: 6}
	log := NewLog(struct{ io.Writer }{disk})
	log.Detach()
	log.OnLoss(func(lines uint64) { fmt.Fprintln(log, "lost", lines) })
	for _, line := range []string{"one", "torn", "dropped"} {
		fmt.Fprintln(log, line)
	}
	log.Flush()
	disk.room = 100
	fmt.Fprintln(log, "back")
	log.Flush()
	if want := "one\nto\nback\nlost 2\n"; disk.String() != want {
		t.Errorf("got %q, want %q", disk.String(), want)
	}
}

func TestAStuckStopEndsTheProcess(t *testing.T) {
	for name, c := range map[string]struct {
		patience time.Duration
		later    os.Signal
		status   int
	}{
		"by itself":          {time.Millisecond, nil, 1},
		"at a second signal": {time.Hour, syscall.SIGINT, 130},
		"not at a hang-up":   {2 * echo, syscall.SIGHUP, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			exited, received := make(chan int, 1), make(chan os.Signal, 2)
			s := &Signals{log: NewLog(io.Discard), exit: func(status int) { exited <- status }, patience: c.patience}
			received <- syscall.SIGTERM
			received <- syscall.SIGTERM // an echo, which would give 143
			go s.watch(received, func() {})
			for {
				select {
				case status := <-exited:
					if status != c.status {
						t.Errorf("the status is %d, want %d", status, c.status)
					}
					return
				case <-time.After(echo + echo/4):
					received <- c.later
				}
			}
		})
	}
}
