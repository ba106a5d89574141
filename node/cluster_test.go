package node

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/libp2p/go-libp2p/core/peer"
	"go.uber.org/goleak"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// cluster is validators in this process, on real sockets and directories.
type cluster struct {
	t *testing.T
	// genesis may be changed until the first start.
	genesis *genesis.Genesis
	members []*member
	// twinned is the one key that may sign twins.
	twinned peer.ID
}

// member is one validator, across its restarts.
type member struct {
	*Node // nil while it is stopped
	t     *testing.T
	// dir and disk may be changed while it is stopped.
	dir  *home.Home
	disk vfs.FS
	app  *recorder
	// restorer, if set, is the application in place of app.
	restorer *restorer
	// via, if set, is the one peer whose address it knows.
	via *member
	// options are those that it starts with, apart from the application.
	options Options
}

// newCluster makes homes, and starts nothing.
func newCluster(t *testing.T, size int, changes ...func(*home.Config)) *cluster {
	c := &cluster{t: t, genesis: genesis.New(t.Name()[:min(len(t.Name()), 64)], time.Now(), nil)}
	for i := range size {
		h := &home.Home{Dir: t.TempDir(), Config: home.DefaultConfig(), Genesis: c.genesis, Seed: [32]byte{byte(i + 1)}}
		h.Config.P2P.Listen, h.Config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
		h.Config.Consensus.IdleInterval = home.Duration(20 * time.Millisecond)
		h.Config.Consensus.LeaderTimeout = home.Duration(200 * time.Millisecond)
		for _, change := range changes {
			change(&h.Config)
		}
		c.genesis.Validators = append(c.genesis.Validators, block.Member{ID: h.ID(), Stake: 1})
		m := &member{t: t, dir: h, disk: vfs.Default, app: newRecorder()}
		c.members = append(c.members, m)
		t.Cleanup(m.stop)
	}
	return c
}

// outsiders leaves all members from a place on out of the first committee.
func (c *cluster) outsiders(from int) []*member {
	c.genesis.Validators = c.genesis.Validators[:from]
	return c.members[from:]
}

// start starts members. Each knows one address: by default that of member 0,
// which must be running or be the first to start.
func (c *cluster) start(members ...*member) {
	c.t.Helper()
	for _, m := range members {
		if first := cmp.Or(m.via, c.members[0]); m != first {
			m.dir.Config.P2P.Bootstrap = first.Status().Addresses[:1]
		}
		opts := m.options
		opts.App = m.app
		if m.restorer != nil {
			opts.App = m.restorer
		}
		n, err := start(m.dir, opts, m.disk)
		must(c.t, err)
		if m.Node = n; len(m.dir.Config.P2P.Listen) > 0 {
			listen, _, _ := strings.Cut(n.Status().Addresses[0], "/p2p/")
			m.dir.Config.P2P.Listen = []string{listen} // it returns on the same port
		}
	}
}

func (m *member) stop() {
	if m.Node == nil {
		return
	}
	if err := m.Close(); err != nil {
		m.t.Errorf("the node stopped with: %v", err)
	}
	m.Node = nil
}

// submit gives each member count transactions, and returns them all.
func submit(label string, count int, members ...*member) (accepted []string) {
	for i, m := range members {
		for k := range count {
			data := fmt.Sprintf("%s %d.%d", label, i, k)
			_, err := m.Submit([]byte(data))
			must(m.t, err)
			accepted = append(accepted, data)
		}
	}
	return accepted
}

// request calls the HTTP API, and returns the status, the headers and the body.
func (m *member) request(method, path, body string) (int, http.Header, string) {
	m.t.Helper()
	req, err := http.NewRequestWithContext(m.t.Context(), method, "http://"+m.APIAddress()+path, strings.NewReader(body))
	must(m.t, err)
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	must(m.t, err)
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	must(m.t, err)
	return resp.StatusCode, resp.Header, string(answer)
}

// scrape reads /metrics once. The result looks up a series, with its labels
// and without the prefix mysticeti_.
func (m *member) scrape() func(series string) float64 {
	_, _, page := m.request(http.MethodGet, "/metrics", "")
	return func(series string) float64 {
		m.t.Helper()
		_, rest, found := strings.Cut(page, "\nmysticeti_"+series+" ")
		if !found {
			m.t.Fatalf("no metric %s", series)
		}
		text, _, _ := strings.Cut(rest, "\n")
		value, err := strconv.ParseFloat(text, 64)
		must(m.t, err)
		return value
	}
}

func (m *member) waitForRound(round block.Round) {
	m.t.Helper()
	waittest.Until(m.t, fmt.Sprint("round ", round), func() bool { return m.Status().Round >= round })
}

func (m *member) waitUntilReady() {
	m.t.Helper()
	waittest.Until(m.t, "the node to be ready", func() bool { return m.Ready() == nil })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
