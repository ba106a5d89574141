package remote

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
)

// fakeNode is a program that runs, and whose API answers for its own key.
var fakeNode = strings.ReplaceAll(`case $1 in
run) exec sleep 60 ;;
identity) echo /ip4/127.0.0.1/tcp/26700/p2p/ID ;;
status) echo '{"peer_id":"ID","ready":true}' ;;
bench) echo prepared; read -r cue
	while [ "$1" != --rate ]; do shift; done
	echo "{\"committed_tps\":$2,\"p50_ms\":$2,\"lost\":1}" ;;
esac`, "ID", block.NewSigner([32]byte{}).ID().String())

var smallLoad = bench.Config{Rate: 10, Size: 64, Duration: time.Second}

func self(t *testing.T) string {
	path, err := os.Executable()
	check(t, err)
	return path
}

func startedFleet(t *testing.T, names ...string) fakeFleet {
	f := newFakeFleet(t, names...)
	for _, name := range names {
		f.plant(name, fakeNode)
	}
	t.Cleanup(func() { check(t, f.Teardown(context.Background())) })
	check(t, f.Start(t.Context(), nil))
	return f
}

func TestErrorsNameTheHostAndSpareTheOthers(t *testing.T) {
	f := newFakeFleet(t, "down", "a")
	f.plant("a", "")
	wantError(t, f.Teardown(t.Context()), "down: ssh: connect to host down: Connection refused")
	if f.has(ours("a")) {
		t.Error("a was not torn down")
	}
	if calls := f.read("calls"); !strings.Contains(calls, "BatchMode=yes") || strings.Contains(calls, "Host") {
		t.Errorf("ssh must run in batch mode, with the user's own rules for host keys: %s", calls)
	}
}

func TestASilentHostTimesOut(t *testing.T) {
	f := newFakeFleet(t, "silent")
	f.options.Timeout = 50 * time.Millisecond
	wantError(t, f.Stop(t.Context()), "silent: stop did not finish in 50ms")
}

func TestParallelIsABound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := Fleet{options: Options{Parallel: 3}}
		var begun atomic.Int32
		release := make(chan struct{})
		go func() {
			_ = f.each(t.Context(), make([]host, 8), func(int, host) error {
				begun.Add(1)
				<-release
				return nil
			})
		}()
		synctest.Wait()
		atOnce := begun.Load()
		close(release)
		if synctest.Wait(); atOnce != 3 || begun.Load() != 8 {
			t.Errorf("%d ran at once, and %d in all", atOnce, begun.Load())
		}
	})
}

func TestInstallChecksAndCopiesOnce(t *testing.T) {
	f := newFakeFleet(t, "a")
	for range 2 {
		_, err := f.Install(t.Context(), self(t))
		check(t, err)
	}
	if n := strings.Count(f.read("calls"), "'install'"); n != 1 {
		t.Errorf("copied %d times", n)
	}
	_, err := f.ask(t.Context(), f.hosts[0], strings.NewReader("cut short"), "install", "00")
	wantError(t, err, "another checksum")
	if f.has(ours("a")+"mysticeti.new") || !strings.HasPrefix(f.read(ours("a")+"mysticeti"), "\x7fELF") {
		t.Error("a bad copy was kept")
	}
	_, err = f.Install(t.Context(), f.options.Hosts)
	wantError(t, err, "not a Go program")
	for uname, want := range map[string]string{"echo Darwin": "a: it runs Darwin", `[ $1 = -s ] && echo Linux || echo vax`: `a: it is "vax"`} {
		f.write("a/uname", "#!/bin/sh\n"+uname)
		_, err = f.Install(t.Context(), self(t))
		wantError(t, err, want)
	}
}

func TestAnotherDirectoryIsLeftAlone(t *testing.T) {
	f := newFakeFleet(t, "a")
	f.write(ours("a")+"notes", "mine")
	_, err := f.Install(t.Context(), self(t))
	wantError(t, err, "left alone")
	wantError(t, f.Teardown(t.Context()), "left alone")
	if !f.has(ours("a") + "notes") {
		t.Error("the file is gone")
	}
}

func TestAProcessThatInheritedOurIDIsLeftAlone(t *testing.T) {
	f := newFakeFleet(t, "a")
	other := exec.Command("sleep", "60")
	check(t, other.Start())
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	check(t, err)
	f.plant("a", "")
	f.write(ours("a")+"node.pid", strconv.Itoa(other.Process.Pid)+" 1 "+string(boot))
	err = f.Teardown(t.Context())
	check(t, errors.Join(err, other.Process.Signal(syscall.SIGUSR1)))
	wantError(t, other.Wait(), syscall.SIGUSR1.String())
}

func TestStartAndCrashCanBeRepeated(t *testing.T) {
	f := startedFleet(t, "a", "b")
	pid := f.read(ours("a") + "node.pid")
	for range 2 {
		_, err := f.Crash(t.Context(), []string{"1"})
		check(t, err)
	}
	all, err := f.Status(t.Context())
	check(t, err)
	if all[0].Node == nil || all[1].State != Stopped {
		t.Errorf("got %+v", all)
	}
	check(t, f.Start(t.Context(), nil))
	if f.read(ours("a")+"node.pid") != pid {
		t.Error("a was started twice")
	}
	for victim, want := range map[string]string{"3": "give 1 to 2", "c": "is not in"} {
		_, err = f.Crash(t.Context(), []string{victim})
		wantError(t, err, want)
	}
}

func TestStartSaysWhyANodeEnded(t *testing.T) {
	f := newFakeFleet(t, "a")
	f.plant("a", "echo the port is taken; exit 1")
	wantError(t, f.Start(t.Context(), nil), "a: the node ended: the port is taken")
}

func TestLoadIsSharedAndMerged(t *testing.T) {
	f := startedFleet(t, "a", "b", "c") // more than run in parallel
	got, err := f.Load(t.Context(), smallLoad)
	check(t, err)
	if got.Result != (bench.Result{CommittedTPS: 10, P50: 4, Lost: 3}) || len(got.Hosts) != 3 {
		t.Errorf("got %+v", got)
	}
	f.plant("b", strings.Replace(fakeNode, "echo prepared", "echo no coins >&2; exit 1", 1))
	_, err = f.Load(t.Context(), smallLoad)
	wantError(t, err, "b: no coins")
	f.plant("b", strings.Replace(fakeNode, "/p2p/", "/p2p/other", 1))
	_, err = f.Load(t.Context(), smallLoad)
	wantError(t, err, "b: another node has 127.0.0.1:26701")
}

// tripwire cancels a run when it comes to founding.
type tripwire context.CancelFunc

func (cancel tripwire) Write(p []byte) (int, error) {
	if strings.HasPrefix(string(p), "Founding") {
		cancel()
	}
	return len(p), nil
}

func TestRunTearsDownOnlyWhatItMade(t *testing.T) {
	f := newFakeFleet(t, "a")
	plan := Plan{Binary: self(t), Load: smallLoad, Out: t.TempDir()}
	run := func(ctx context.Context, want string, remains bool) {
		t.Helper()
		_, err := f.Run(ctx, plan)
		if wantError(t, err, want); f.has(ours("a")) != remains {
			t.Fatalf("after %v, the directory's existence is not %t", err, remains)
		}
	}
	run(t.Context(), "a: the disk is full", false)
	ctx, cancel := context.WithCancel(t.Context())
	f.options.Progress = tripwire(cancel)
	run(ctx, "interrupted", false)
	f.plant("a", "")
	run(t.Context(), "a: it has an installation already", true)
}
