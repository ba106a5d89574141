package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

// asProgram, in the environment, makes the test binary act as mysticeti. So
// the tests run real processes with no second build, and under -race too.
// Its value is the ID of the process that runs the tests.
const asProgram = "MYSTICETI_TEST_AS_PROGRAM"

// patience bounds every command. Only a failing test uses it up.
const patience = 90 * time.Second

var program string

func TestMain(m *testing.M) {
	// The fuzzer's workers inherit the variable too.
	if tests, err := strconv.Atoi(os.Getenv(asProgram)); err == nil && !slices.Contains(os.Args, "-test.fuzzworker") {
		go exitAfter(tests)
		main()
		return
	}
	if err := runTests(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// exitAfter ends this process once another has gone. It reaches the nodes that
// [tether.Command] cannot: those that detach themselves, and those outside Linux.
func exitAfter(pid int) {
	for syscall.Kill(pid, 0) == nil {
		time.Sleep(time.Second)
	}
	os.Exit(1)
}

// runTests returns the races that the tests' processes have found. They write
// them to files, since nobody reads the output of a node that a test kills, or
// the exit status of a command that is meant to fail.
func runTests(m *testing.M) (err error) {
	program, err = os.Executable()
	if err != nil {
		return err
	}
	races, err := os.MkdirTemp("", "races")
	if err != nil {
		return err
	}
	defer os.RemoveAll(races)
	// By default the detector also holds up each process's exit for a second.
	options := fmt.Sprintf("%s atexit_sleep_ms=0 log_path='%s/race'", os.Getenv("GORACE"), races)
	if err := errors.Join(os.Setenv("GORACE", options), os.Setenv(asProgram, strconv.Itoa(os.Getpid()))); err != nil {
		return err
	}
	m.Run()
	reports, err := os.ReadDir(races)
	for _, report := range reports {
		text, unread := os.ReadFile(filepath.Join(races, report.Name()))
		err = errors.Join(err, unread, fmt.Errorf("a process that the tests started has a race:\n%s", text))
	}
	return err
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func execute(t *testing.T, stdin string, args ...string) (stdout, stderr string, err error) {
	cmd := tether.Command(bounded(t), program, args...)
	var out, errOut bytes.Buffer
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = t.TempDir(), strings.NewReader(stdin), &out, &errOut
	cmd.Env = append(os.Environ(), "MYSTICETI_HOME="+filepath.Join(cmd.Dir, "home")) // never the user's own
	err = cmd.Run()
	return out.String(), errOut.String(), err
}

// succeed returns the standard output of a command that must succeed.
func succeed(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	stdout, stderr, err := execute(t, stdin, args...)
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, stderr)
	}
	return stdout
}

// succeedJSON adds --json, and requires one JSON value and nothing else.
func succeedJSON[T any](t *testing.T, stdin string, args ...string) (result T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(succeed(t, stdin, append(args, "--json")...)), &result))
	return result
}

// fail requires a non-zero exit, and no output but one line that holds want.
// With --json, standard output must be that failure, which fail returns.
func fail(t *testing.T, want string, args ...string) (f failureJSON) {
	t.Helper()
	stdout, stderr, err := execute(t, "", args...)
	if slices.Contains(args, "--json") {
		if json.Unmarshal([]byte(stdout), &f) != nil || f.Code == "" || !strings.Contains(f.Error, want) {
			t.Errorf("%q printed %q, want a failure with a code and %q", args, stdout, want)
		}
		stdout = ""
	}
	if err == nil || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
		t.Errorf("%q: %v, stdout %q, stderr %q; want one line with %q", args, err, stdout, stderr, want)
	}
	return f
}

// background is a command that runs as in another terminal.
type background struct {
	cmd  *exec.Cmd
	log  string
	done chan struct{}
	err  error // valid once done is closed
}

func startBackground(t *testing.T, dir, binary string, args ...string) *background {
	t.Helper()
	b := &background{cmd: tether.Command(context.Background(), binary, args...), log: filepath.Join(t.TempDir(), "output"), done: make(chan struct{})}
	log, err := os.Create(b.log)
	check(t, err)
	defer log.Close()
	b.cmd.Dir, b.cmd.Stdout, b.cmd.Stderr = dir, log, log
	check(t, b.cmd.Start())
	go func() {
		defer close(b.done)
		b.err = b.cmd.Wait()
	}()
	t.Cleanup(func() { _ = b.signal(os.Interrupt) })
	return b
}

func (b *background) waitForOutput(t *testing.T, text string) {
	t.Helper()
	waittest.Until(t, text, func() bool {
		output, err := os.ReadFile(b.log)
		check(t, err)
		if bytes.Contains(output, []byte(text)) {
			return true
		}
		select {
		case <-b.done:
			output, _ = os.ReadFile(b.log)
			t.Fatalf("ended before %q: %v\n%s", text, b.err, output)
		default:
		}
		return false
	})
}

// signal returns how the command ended.
func (b *background) signal(s os.Signal) error {
	_ = b.cmd.Process.Signal(s)
	overdue := time.AfterFunc(patience, func() { _ = b.cmd.Process.Kill() })
	defer overdue.Stop()
	<-b.done
	return b.err
}
