//go:build slowlinks && linux

package node

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const (
	// binaryEnv names the binary that every node runs.
	binaryEnv = "SLOW_LINKS_BINARY"
	// Half of the history comes at once and fills blocks. The other half comes in small ones.
	largeTxs, largeTxBytes = 65, 100_000
	smallTxs, smallTxBytes = 325, 20_000
	historyBytes           = largeTxs*largeTxBytes + smallTxs*smallTxBytes
	// TCP's headers alone add 5% to what crosses the link.
	mostBytes, mostTime = 1.2, 1.3
)

// Followers catch up side by side, each in a network namespace behind a token bucket.
func TestSlowLinks(t *testing.T) {
	if os.Getpid() != 1 {
		runIsolated(t)
		return
	}
	must(t, syscall.Mount("tmpfs", "/run", "tmpfs", 0, "mode=755")) // for the names of namespaces
	command(t, "ip link set lo up")
	g, first, tip := startHistory(t)
	link := 0
	for _, kbit := range []int{1000, 2500, 10_000} {
		for _, peers := range []struct{ name, reach string }{{"one peer", "10.9.0.1/32"}, {"several", "10.9.0.0/24"}} {
			link++
			name := fmt.Sprint("slow", link)
			addLink(t, name, link, kbit, peers.reach)
			config := home.DefaultConfig()
			config.P2P.Listen, config.P2P.Bootstrap, config.API.Listen = nil, []string{first}, fmt.Sprintf("10.7.%d.2:26701", link)
			h, err := home.Create(t.TempDir(), config, g, [32]byte{100, byte(link)})
			must(t, err)
			t.Run(fmt.Sprintf("%d kbit from %s", kbit, peers.name), func(t *testing.T) {
				t.Parallel()
				catchUp(t, h, name, kbit, tip)
			})
		}
	}
}

// runIsolated runs the test again in namespaces that have no link to the outside.
// When that process ends, the kernel removes every process, link and mount in them.
func runIsolated(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Fatal("this test needs root, to make network namespaces")
	}
	for _, tool := range []string{"ip", "tc", "unshare"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Fatalf("%v: install iproute2 and util-linux", err)
		}
	}
	if os.Getenv(binaryEnv) == "" {
		t.Fatalf("%s is not set: run make slow-links", binaryEnv)
	}
	again := exec.Command("unshare", append([]string{"--net", "--mount", "--pid", "--mount-proc", "--kill-child"}, os.Args...)...)
	again.Stdout, again.Stderr, again.SysProcAttr = os.Stdout, os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, again.Run())
}

func command(t *testing.T, format string, args ...any) []byte {
	t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	output, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", words, err, output)
	}
	return output
}

// addLink makes a namespace that reaches some validators over a slow link. A
// second link, which is not slowed, leads to its API.
func addLink(t *testing.T, name string, number, kbit int, reach string) {
	command(t, "ip netns add %s", name)
	for device, subnet := range map[string]int{name: 8, name + "api": 7} {
		command(t, "ip link add %s type veth peer name %[1]s netns %s", device, name)
		command(t, "ip addr add 10.%d.%d.1/24 dev %s", subnet, number, device)
		command(t, "ip -n %s addr add 10.%d.%d.2/24 dev %s", name, subnet, number, device)
		command(t, "ip link set %s up", device)
		command(t, "ip -n %s link set %s up", name, device)
	}
	command(t, "ip -n %s route add %s via 10.8.%d.1", name, reach, number)
	for _, tc := range []string{"tc", "tc -n " + name} {
		command(t, "%s qdisc add dev %s root tbf rate %dkbit burst 16kb latency 300ms", tc, name, kbit)
	}
}

// runProcess runs a node until the test ends.
func runProcess(t *testing.T, h *home.Home, wrapper ...string) *client.Client {
	logPath := filepath.Join(h.Dir, "node.log")
	log, err := os.Create(logPath)
	must(t, err)
	defer log.Close()
	wrapper = append(wrapper, os.Getenv(binaryEnv), "run", "--home", h.Dir, "--set", "log.level=debug")
	process := exec.Command(wrapper[0], wrapper[1:]...)
	process.Stderr = log
	must(t, process.Start())
	api, err := client.New("http://" + h.Config.API.Listen)
	must(t, err)
	t.Cleanup(func() {
		api.Close()
		must(t, process.Process.Kill())
		_ = process.Wait() // It says that it was killed.
		if text, _ := os.ReadFile(logPath); t.Failed() {
			t.Logf("the log of %s ends:\n%s", h.ID(), text[max(0, len(text)-2000):])
		}
	})
	return api
}

// startHistory starts four validators and has them commit historyBytes. It
// returns the address of the first, and the commit that completes the history.
func startHistory(t *testing.T) (g *genesis.Genesis, first string, tip block.Index) {
	g = genesis.New("slow links", time.Now(), nil)
	for i := range byte(4) {
		g.Validators = append(g.Validators, block.Member{ID: block.NewSigner([32]byte{i + 1}).ID(), Stake: 1})
	}
	first = "/ip4/10.9.0.1/tcp/26700/p2p/" + g.Validators[0].ID.String()
	var apis []*client.Client
	for i := range byte(4) {
		command(t, "ip addr add 10.9.0.%d/32 dev lo", i+1)
		config := home.DefaultConfig()
		config.P2P.Listen, config.P2P.Bootstrap = []string{fmt.Sprintf("/ip4/10.9.0.%d/tcp/26700", i+1)}, []string{first}
		config.API.Listen = fmt.Sprintf("127.0.0.%d:26701", i+1)
		h, err := home.Create(t.TempDir(), config, g, [32]byte{i + 1})
		must(t, err)
		apis = append(apis, runProcess(t, h))
	}
	for _, api := range apis {
		waittest.Until(t, "a validator to be ready", func() bool { return api.Ready(t.Context()) == nil })
	}
	send := func(i, size int) {
		if _, err := apis[i%len(apis)].Submit(t.Context(), binary.BigEndian.AppendUint32(bytes.Repeat([]byte{1}, size-4), uint32(i))); err != nil {
			t.Error(err)
		}
	}
	var senders sync.WaitGroup
	for i := range largeTxs {
		senders.Go(func() { send(i, largeTxBytes) })
	}
	senders.Wait()
	for i := range smallTxs {
		send(i, smallTxBytes)
	}
	count := 0
	for commit, err := range apis[0].Stream(t.Context(), 1) {
		must(t, err)
		if count += len(commit.Transactions); count == largeTxs+smallTxs {
			return g, first, commit.Index
		}
	}
	t.Fatal("the stream of commits ended")
	return nil, "", 0
}

func catchUp(t *testing.T, h *home.Home, link string, kbit int, tip block.Index) {
	needed := time.Duration(historyBytes*8/kbit) * time.Millisecond
	start := time.Now()
	api := runProcess(t, h, "ip", "netns", "exec", link)
	var status client.Status
	for status.CommitIndex < tip && time.Since(start) < max(3*needed, 4*time.Minute) {
		time.Sleep(100 * time.Millisecond)
		status, _ = api.Status(t.Context()) // It may not listen yet.
	}
	took := time.Since(start)
	var sent []struct{ Bytes float64 }
	must(t, json.Unmarshal(command(t, "tc -s -j qdisc show dev %s", link), &sent))
	times, copies := took.Seconds()/needed.Seconds(), sent[0].Bytes/historyBytes
	t.Logf("commit %d of %d from %d peers after %.1f s, %.2f times what the link needs; %.1f MB crossed, %.2f times the history",
		status.CommitIndex, tip, status.Peers, took.Seconds(), times, sent[0].Bytes/1e6, copies)
	if status.CommitIndex < tip || times > mostTime || copies > mostBytes {
		t.Errorf("want it all, in at most %.1f times the time and %.1f times the bytes", mostTime, mostBytes)
	}
}
