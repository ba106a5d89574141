package remote

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func hostsFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "hosts")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestHostsFile(t *testing.T) {
	got, err := readHosts(hostsFile(t, "\uFEFF# fleet\r\n\r\na\r\n\tme@b.example  192.0.2.1 # two\r\na 9000\r\nme@::1 ::1 9002"))
	check(t, err)
	want := []host{{"a", "", 26700}, {"me@b.example", "192.0.2.1", 26700}, {"a", "", 9000}, {"me@::1", "::1", 9002}}
	if !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestBadLinesAreRefusedWithTheirNumber(t *testing.T) {
	for _, line := range []string{
		"-v", "-oUser=x", "me@-v", "-l@b", "b;c", "$(b)", "`b`", "b'", "b|c", "b%h", "../b", "@b", "me@", "a@b@c", "b:22", "ssh://b", "3", "fe80::1%x",
		"b -v", "b $X", "b c:1", "b 0.0.0.0", "b 1.2.3.999", "b 0", "b 65535", "b c d", "b c 1 2", "b 1 c", "a", "a 26701", "b here",
	} {
		_, err := readHosts(hostsFile(t, "a here\n"+line))
		if err == nil || !strings.Contains(err.Error(), "hosts:2: ") {
			t.Errorf("%q: %v", line, err)
		}
	}
	_, err := readHosts(hostsFile(t, "# nobody\n"))
	wantError(t, err, "names no host")
	var many strings.Builder
	for i := range 257 {
		fmt.Fprintf(&many, "h%d\n", i)
	}
	_, err = readHosts(hostsFile(t, many.String()))
	wantError(t, err, "hosts:257: ")
}

func TestFlagsCannotBecomeSyntax(t *testing.T) {
	for _, text := range []string{"-v", "a b", "a;b", "$(a)", "a'b", "a\nb", "*", "~a"} {
		o := Options{Hosts: hostsFile(t, "a"), Parallel: 1, Timeout: time.Second, Dir: text}
		_, err := Open(o)
		wantError(t, err, "--dir is")
		o.Dir, o.SSHConfig = "", text
		_, err = Open(o)
		wantError(t, err, "--ssh-config is")
	}
	for _, pair := range []string{"p2p.bootstrap=a;b", "log.level", "api.listen=0.0.0.0:1", "no.such=1"} {
		_, err := settingFlags([]string{pair})
		wantError(t, err, "--set")
	}
	_, err := new(Fleet).commandLine(host{}, "start", []string{"a'b"})
	wantError(t, err, "cannot be sent")
}

func TestMultiaddrs(t *testing.T) {
	for address, want := range map[string][2]string{
		"a.example":   {"/ip4/0.0.0.0/tcp/9", "/dns4/a.example/tcp/9"},
		"192.0.2.1":   {"/ip4/0.0.0.0/tcp/9", "/ip4/192.0.2.1/tcp/9"},
		"2001:DB8::1": {"/ip6/::/tcp/9", "/ip6/2001:db8::1/tcp/9"},
		"127.0.0.1":   {"/ip4/127.0.0.1/tcp/9", "/ip4/127.0.0.1/tcp/9"},
	} {
		if listen, announce := (host{"a", address, 9}).multiaddrs(); [2]string{listen, announce} != want {
			t.Errorf("%s: got %s and %s", address, listen, announce)
		}
	}
}
