package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mattn/go-isatty"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/process"
)

const (
	eraseLine = "\r\x1b[K"
	// logInterval keeps progress from flooding a file.
	logInterval = 5 * time.Second
)

// progress is a line that a terminal redraws in place, and a log gets now and
// then. Write may be called at any time, and the rest from one goroutine.
type progress struct {
	w        io.Writer
	terminal bool
	logged   time.Time
}

func newProgress(w io.Writer) *progress {
	stream := w
	if log, ok := w.(*process.Log); ok {
		stream = log.Unwrap()
	}
	f, ok := stream.(*os.File)
	return &progress{w: w, terminal: ok && isatty.IsTerminal(f.Fd()) && os.Getenv("TERM") != "dumb"}
}

func (p *progress) update(line string) {
	if p.terminal {
		fmt.Fprint(p.w, eraseLine, line)
	} else if time.Since(p.logged) >= logInterval {
		p.logged = time.Now()
		fmt.Fprintln(p.w, line)
	}
}

// note prints a line that stays.
func (p *progress) note(line string) {
	p.close()
	fmt.Fprintln(p.w, oneLine(line))
}

// Write passes on whole lines of a log, in place of the line that is redrawn.
func (p *progress) Write(lines []byte) (int, error) {
	if !p.terminal {
		return p.w.Write(lines)
	}
	_, err := fmt.Fprint(p.w, eraseLine, string(lines))
	return len(lines), err
}

// close leaves the cursor at the start of an empty line.
func (p *progress) close() {
	if p.terminal {
		fmt.Fprint(p.w, eraseLine)
	}
}
