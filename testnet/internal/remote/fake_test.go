package remote

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// patience bounds every wait. Only a failing test uses it up.
const patience = 90 * time.Second

// fakeSSH connects to nothing. A host is a directory beside it, and a login that chatters.
const fakeSSH = `#!/bin/sh
root=${0%/*}
echo "$*" >>"$root/calls"
while [ "$1" != -- ]; do shift; done
[ $# = 3 ] || { echo "hostname 127.0.0.1"; exit; }
[ "$2" != silent ] || exec sleep 60
cd "$root/$2" 2>/dev/null || { echo "ssh: connect to host $2: Connection refused" >&2; exit 255; }
printf 'Welcome\nto %s' "$2"
PATH=$PWD:$PATH exec sh -c "$3"
`

// TestMain lets the test binary be installed, as a mysticeti that can only tell its version.
func TestMain(m *testing.M) {
	if !strings.HasPrefix(filepath.Base(os.Args[0]), "mysticeti") {
		m.Run()
	} else if os.Args[1] != "version" {
		fmt.Fprintln(os.Stderr, "mysticeti: the disk is full")
		os.Exit(1)
	}
}

type fakeFleet struct {
	*Fleet
	t    *testing.T
	root string
}

func newFakeFleet(t *testing.T, names ...string) fakeFleet {
	if runtime.GOOS != "linux" {
		t.Skip("the fake hosts are this machine, and hosts must run Linux")
	}
	f := fakeFleet{t: t, root: t.TempDir()}
	f.write("ssh", fakeSSH)
	for _, name := range names {
		if name != "down" {
			check(t, os.Mkdir(filepath.Join(f.root, name), 0o700))
		}
	}
	t.Setenv("PATH", f.root+":"+os.Getenv("PATH"))
	var err error
	f.Fleet, err = Open(Options{Hosts: hostsFile(t, strings.Join(names, "\n")), Parallel: 2, Timeout: patience})
	check(t, err)
	return f
}

func ours(name string) string { return name + "/mysticeti-remote-26700/" }

// plant gives a host a founded network, with a shell script for a binary.
func (f fakeFleet) plant(name, program string) {
	f.write(ours(name)+".made-by-mysticeti-remote", "")
	f.write(ours(name)+"home/genesis.json", "")
	f.write(ours(name)+"mysticeti", "#!/bin/sh\n"+program+"\n")
}

func (f fakeFleet) write(name, text string) {
	path := filepath.Join(f.root, name)
	check(f.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(f.t, os.WriteFile(path, []byte(text), 0o700))
}

func (f fakeFleet) read(name string) string {
	f.t.Helper()
	text, err := os.ReadFile(filepath.Join(f.root, name))
	check(f.t, err)
	return string(text)
}

func (f fakeFleet) has(name string) bool {
	_, err := os.Stat(filepath.Join(f.root, name))
	return err == nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}
