package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// startOn runs a command with both of its output streams on a file, and closes our copy.
func startOn(t *testing.T, out *os.File, cmd *exec.Cmd) *background {
	t.Helper()
	cmd.Stdout, cmd.Stderr = out, out
	check(t, cmd.Start())
	check(t, out.Close())
	b := &background{cmd: cmd, done: make(chan struct{})}
	go func() {
		defer close(b.done)
		b.err = cmd.Wait()
	}()
	t.Cleanup(func() { _ = b.signal(os.Kill) })
	return b
}

func own(args ...string) *exec.Cmd { return tether.Command(context.Background(), program, args...) }

// fullPipe returns a pipe that takes no more until it is read.
func fullPipe(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _ = r.Close() })
	size, err := unix.FcntlInt(w.Fd(), unix.F_SETPIPE_SZ, os.Getpagesize())
	check(t, err)
	_, err = w.WriteString(strings.Repeat("\n", size))
	check(t, err)
	return r, w
}

func openTerminal(t *testing.T) (master, terminal *os.File) {
	t.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	t.Cleanup(func() { _ = master.Close() })
	check(t, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	check(t, err)
	terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	return master, terminal
}

// awaitCommitting waits until a home's node commits a transaction.
func awaitCommitting(t *testing.T, h *home.Home, b *background) {
	t.Helper()
	c, err := client.New(h.Config.API.Listen)
	check(t, err)
	defer c.Close()
	waittest.Success(t, "a commit", func() error {
		select {
		case <-b.done:
			t.Fatalf("the node has ended: %v", b.err)
		default:
		}
		_, err := c.SubmitAndWait(bounded(t), []byte("hello"))
		return err
	})
}

func TestANodeOutlivesItsOutput(t *testing.T) {
	t.Parallel()
	for name, open := range map[string]func(t *testing.T) (out *os.File, loses bool){
		"a reader that has exited": func(t *testing.T) (*os.File, bool) {
			r, w := fullPipe(t)
			check(t, r.Close())
			return w, true
		},
		"a reader that does not read": func(t *testing.T) (*os.File, bool) {
			_, w := fullPipe(t)
			return w, false
		},
		"a full disk": func(t *testing.T) (*os.File, bool) {
			w, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
			check(t, err)
			return w, true
		},
		"a stopped terminal": func(t *testing.T) (*os.File, bool) {
			_, terminal := openTerminal(t)
			check(t, unix.IoctlSetInt(int(terminal.Fd()), unix.TCXONC, unix.TCOOFF))
			return terminal, false
		},
	} {
		for _, command := range []string{"run", "join"} {
			t.Run(command+" with "+name, func(t *testing.T) {
				t.Parallel()
				h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
				out, loses := open(t)
				cmd := own(command, "--home", h.Dir)
				cmd.Env = append(os.Environ(), "GOLOG_LOG_LEVEL=debug") // so that libp2p has something to say
				b := startOn(t, out, cmd)
				awaitCommitting(t, h, b)
				counted := regexp.MustCompile(`(?m)^mysticeti_log_lines_lost_total [1-9]`)
				if got := counted.MatchString(metricsPage(t, h)); got != loses {
					t.Errorf("lines are counted as lost: %t", got)
				}
				check(t, b.signal(syscall.SIGTERM))
			})
		}
	}
}

func metricsPage(t *testing.T, h *home.Home) string {
	t.Helper()
	response, err := http.Get("http://" + h.Config.API.Listen + "/metrics")
	check(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	check(t, err)
	return string(page)
}

func TestLibrariesLogInTheNodesFormat(t *testing.T) {
	t.Parallel()
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	b := startBackground(t, h.Dir, "env", "GOLOG_LOG_LEVEL=debug", program, "run", "--home", h.Dir, "--set", "log.format=json")
	awaitCommitting(t, h, b)
	awaitCommitting(t, h, b) // By now it has announced one.
	b.waitForOutput(t, `"library":"dht`)
	b.waitForOutput(t, `"library":"rcmgr`)
	check(t, b.signal(syscall.SIGTERM))
	log, err := os.ReadFile(b.log)
	check(t, err)
	for line := range strings.Lines(string(log)) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}

func TestSIGHUPStopsOnlyANodeWithATerminal(t *testing.T) {
	t.Parallel()
	if signal.Ignored(syscall.SIGHUP) {
		// Under nohup our children would inherit that. A signal that we catch, they get.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	// This one also has no standard streams at all.
	b := startBackground(t, h.Dir, "sh", "-c", `exec "$@" <&- >&- 2>&-`, "sh", program, "run", "--home", h.Dir)
	for range 3 {
		awaitCommitting(t, h, b)
		check(t, b.cmd.Process.Signal(syscall.SIGHUP))
	}
	awaitCommitting(t, h, b)
	check(t, b.signal(syscall.SIGTERM))

	master, terminal := openTerminal(t)
	cmd := own("run", "--home", h.Dir)
	cmd.SysProcAttr.Setsid, cmd.SysProcAttr.Setctty, cmd.SysProcAttr.Ctty = true, true, 1
	b = startOn(t, terminal, cmd)
	awaitCommitting(t, h, b)
	check(t, master.Close())
	check(t, b.signal(syscall.SIGHUP)) // as the shell sends too
}

func TestASignalStopsAStartThatHangs(t *testing.T) {
	t.Parallel()
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	// A pipe stands in for a file on a disk that does not answer.
	hung := filepath.Join(h.DataDir(), "identity.json")
	check(t, os.Mkdir(h.DataDir(), 0o700))
	check(t, unix.Mkfifo(hung, 0o600))
	b := startBackground(t, h.Dir, program, "run", "--home", h.Dir)
	var w *os.File
	waittest.Success(t, "the node to open it", func() (err error) {
		w, err = os.OpenFile(hung, os.O_WRONLY|unix.O_NONBLOCK, 0)
		return err
	})
	defer w.Close()
	check(t, b.signal(syscall.SIGTERM))
}

func TestWatchKeepsItsPlaceWhateverItsReaderDoes(t *testing.T) {
	t.Parallel()
	n := startLayout(t, freeLayout(t, 1)).Nodes[0]
	state := watchState{path: filepath.Join(t.TempDir(), "state.json")}
	args := []string{"watch", n.Address(), "--network", n.Home.Genesis.ID().String(), "--from", "1", "--state", state.path}
	next := func() block.Index {
		saved, err := state.load()
		if check(t, err); saved == nil {
			return 0
		}
		return saved.Next
	}
	_, w := fullPipe(t)
	b := startOn(t, w, own(args...))
	waittest.Until(t, "watch to start", func() bool { return next() == 1 })
	check(t, b.signal(syscall.SIGTERM))
	if next() != 1 {
		t.Errorf("nothing was printed, and the next commit is %d", next())
	}

	r, w, err := os.Pipe()
	check(t, err)
	b = startOn(t, w, own(args...))
	_, err = bufio.NewReader(r).ReadString('\n')
	check(t, errors.Join(err, r.Close()))
	if status := b.status(t); status != statusNoReader || next() < 2 {
		t.Errorf("the status is %d, and the next commit %d", status, next())
	}
}

func TestConnectionsCannotUseUpTheStoresFiles(t *testing.T) {
	t.Parallel()
	const limit = 128
	l := freeLayout(t, 1)
	l.Epoch = 200 * time.Millisecond
	h := initHomes(t, t.TempDir(), l)[0]
	profiler := fmt.Sprint("127.0.0.1:", l.BasePort+2)
	b := startBackground(t, h.Dir, "sh", "-c", fmt.Sprintf(`ulimit -n %d && exec "$@"`, limit), "sh", program, "run", "--home", h.Dir, "--set", "debug.profiling="+profiler)
	b.waitForOutput(t, "may open few files")
	b.waitForOutput(t, "started")
	c, err := client.New(h.Config.API.Listen)
	check(t, err)
	defer c.Close()
	waittest.Success(t, "readiness", func() error { return c.Ready(bounded(t)) }) // The client keeps this connection.
	open := func() int {
		files, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", b.cmd.Process.Pid))
		check(t, err)
		return len(files)
	}
	for _, address := range []string{fmt.Sprint("127.0.0.1:", l.BasePort), h.Config.API.Listen, profiler} {
		for range 2 * limit {
			conn, err := net.Dial("tcp", address)
			check(t, err)
			defer conn.Close()
		}
	}
	// A block this large goes to a new file.
	_, err = c.SubmitAndWait(bounded(t), make([]byte, 100<<10))
	check(t, err)
	if open() > limit*3/4 {
		t.Errorf("%d of %d files are open", open(), limit)
	}
	check(t, b.signal(syscall.SIGTERM))
}
