//go:build e2e && linux

package remote

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

const (
	// inLab names the temporary directory, for the test's second process.
	inLab = "REMOTE_TEST_LAB"
	// lab is where that process sees the directory.
	lab      = "/run/lab"
	labHosts = 4
	sshd     = "/usr/sbin/sshd"
)

// enterLab runs the test again in new namespaces, and returns true there. They
// have no link to the outside, and when that process ends, the kernel removes
// every process, link and mount in them.
func enterLab(t *testing.T) bool {
	if dir := os.Getenv(inLab); dir != "" {
		if os.Getpid() != 1 {
			t.Fatalf("%s is set outside the lab: unset it", inLab)
		}
		buildLab(t, dir)
		return true
	}
	unable := t.Skipf
	if os.Getenv("CI") == "true" {
		unable = t.Fatalf
	}
	if os.Geteuid() != 0 {
		unable("this test needs root, to make network namespaces")
	}
	for _, tool := range []string{sshd, "ssh", "ssh-keygen", "ip", "unshare"} {
		if _, err := exec.LookPath(tool); err != nil {
			unable("%v: install openssh-server, iproute2 and util-linux", err)
		}
	}
	dir := t.TempDir()
	must(t, "make", "-C", "../../..", "build")
	must(t, "cp", "../../../bin/mysticeti", dir)
	cmd := exec.Command("unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child",
		self(t), "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=5m")
	cmd.Env = append(os.Environ(), inLab+"="+dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := cmd.CombinedOutput()
	t.Logf("%s", output)
	check(t, err)
	return false
}

func buildLab(t *testing.T, dir string) {
	check(t, syscall.Mount("tmpfs", "/run", "tmpfs", 0, "mode=755"))
	must(t, "mkdir", lab, "/run/sshd")
	check(t, syscall.Mount(dir, lab, "", syscall.MS_BIND, ""))
	t.Chdir(lab)
	ip(t, "link set lo up", "link add lab type bridge", "addr add 10.77.0.254/24 dev lab", "link set lab up")
	must(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "user.key")
	var config, known string
	for i := 1; i <= labHosts; i++ {
		name, address := fmt.Sprint("host", i), fmt.Sprint("10.77.0.", i)
		startHost(t, name, address)
		config += fmt.Sprintf("Host %s\nHostName %s\n", name, address)
		known += address + " " + must(t, "cat", name+".key.pub")
	}
	config += "Host *\nUser root\nIdentityFile /run/lab/user.key\nIdentitiesOnly yes\nIdentityAgent none\n" +
		"UserKnownHostsFile /run/lab/known_hosts\nGlobalKnownHostsFile none\nKexAlgorithms curve25519-sha256\n"
	check(t, os.WriteFile("ssh_config", []byte(config), 0o600))
	check(t, os.WriteFile("known_hosts", []byte(known), 0o600))
}

// startHost makes a network namespace with an sshd, to which root's home is the
// directory of the host's name.
func startHost(t *testing.T, name, address string) {
	ip(t, "netns add "+name, "link add "+name+" type veth peer name eth0 netns "+name, "link set "+name+" master lab up",
		"-n "+name+" link set lo up", "-n "+name+" addr add "+address+"/24 dev eth0", "-n "+name+" link set eth0 up")
	must(t, "mkdir", name)
	must(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", name+".key")
	config := fmt.Sprintf("ListenAddress %s\nHostKey /run/lab/%s.key\nAuthorizedKeysFile /run/lab/user.key.pub\n"+
		"AuthenticationMethods publickey\nPermitRootLogin prohibit-password\nPidFile none\nUsePAM no\n", address, name)
	check(t, os.WriteFile(name+".conf", []byte(config), 0o600))
	root, err := user.LookupId("0")
	check(t, err)
	server := exec.Command("ip", "netns", "exec", name, "sh", "-c", `mount --bind "$1" "$2" && exec "$3" -D -e -f "$1.conf" -o LogLevel=ERROR`,
		"sh", filepath.Join(lab, name), root.HomeDir, sshd)
	server.Stderr = os.Stderr // it complains once, of the probe below
	check(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	waittest.Until(t, name+"'s sshd", func() bool { return listens(address + ":22") })
}

func listens(address string) bool {
	conn, err := net.DialTimeout("tcp", address, 5*time.Second)
	return err == nil && conn.Close() == nil
}

func ip(t *testing.T, commands ...string) {
	t.Helper()
	for _, command := range commands {
		must(t, "ip", strings.Fields(command)...)
	}
}

func must(t *testing.T, program string, args ...string) string {
	t.Helper()
	output, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}
