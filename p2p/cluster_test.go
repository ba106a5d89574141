package p2p

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multiaddr"
	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"go.uber.org/goleak"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/roundgossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	testNetwork = block.Digest{7}
	names       = wire.NamesOf(testNetwork)
	topics      = roundgossip.TopicsOf(testNetwork)
)

// arrival is a block, or a status, as the Handler took it.
type arrival struct {
	from   peer.ID
	raw    string
	via    Path
	status block.Index
}

// node is a Network on 127.0.0.1 with a Handler that records what it is told.
type node struct {
	*Network
	t *testing.T

	serveBlocks  func(message.BlockRequest, func([]byte) error) error
	serveCommits func(block.Index) (message.CommitRange, error)
	ranges       chan message.CommitRange

	mu       sync.Mutex
	arrivals []arrival
	up       map[peer.ID]bool
}

func (n *node) Block(from peer.ID, raw []byte, via Path) error {
	n.record(arrival{from: from, raw: string(raw), via: via})
	if string(raw) == "invalid" {
		return block.ErrForged
	}
	return nil
}

func (n *node) Status(from peer.ID, s message.Status) {
	n.record(arrival{from: from, via: Push, status: s.Certified})
}

func (n *node) record(a arrival) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.arrivals = append(n.arrivals, a)
}

func (n *node) Commits(_ peer.ID, r message.CommitRange) { n.ranges <- r }

func (n *node) Connected(id peer.ID, up bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.up[id] == up {
		n.t.Errorf("Connected(%s, %t) out of turn", id, up)
	}
	n.up[id] = up
}

func (n *node) ServeBlocks(req message.BlockRequest, send func([]byte) error) error {
	return n.serveBlocks(req, send)
}

func (n *node) ServeCommits(from block.Index) (message.CommitRange, error) {
	return n.serveCommits(from)
}

func (n *node) received() []arrival {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.arrivals)
}

func (n *node) got(a arrival) bool { return slices.Contains(n.received(), a) }

func (n *node) sees(id peer.ID) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.up[id]
}

func (n *node) refused(reason string) int { return value(n.metrics.Refused.WithLabelValues(reason)) }
func (n *node) dropped(queue string) int  { return value(n.metrics.Dropped.WithLabelValues(queue)) }

func value(m prometheus.Metric) int { return int(valueOf(m)) }

func valueOf(m prometheus.Metric) float64 {
	var v dto.Metric
	if err := m.Write(&v); err != nil {
		panic(err)
	}
	return v.GetCounter().GetValue() + v.GetGauge().GetValue()
}

// floods reports whether n would send a block of a round to a peer.
func (n *node) floods(to peer.ID, epoch block.Epoch, round block.Round) bool {
	return slices.Contains(n.rounds.Router.Subscribers(topics.Name(epoch, round)), to)
}

// holds returns the subscriptions that n keeps for a peer.
func (n *node) holds(id peer.ID) []string { return n.rounds.Router.Subscriptions(id) }

func (n *node) info() peer.AddrInfo {
	info, err := ParseAddress(n.Addresses()[0])
	must(n.t, err)
	return info
}

func (n *node) stream(to *node, id protocol.ID) network.Stream {
	s, err := wire.OpenStream(context.Background(), n.host, to.ID(), id)
	must(n.t, err)
	n.t.Cleanup(func() { _ = s.Reset() })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func idOf(key byte) peer.ID { return block.NewSigner([32]byte{key}).ID() }

// committee holds the keys 0 to size-1.
func committee(t *testing.T, epoch block.Epoch, size int) *block.Committee {
	var members []block.Member
	for key := range byte(size) {
		members = append(members, block.Member{ID: idOf(key), Stake: 1})
	}
	c, err := block.NewCommittee(testNetwork, epoch, members)
	must(t, err)
	return c
}

type option func(*Config)

func bootstrap(to ...peer.AddrInfo) option { return func(c *Config) { c.Bootstrap = to } }

func listen(addrs ...multiaddr.Multiaddr) option { return func(c *Config) { c.Listen = addrs } }

func newNode(t *testing.T, key byte, c *block.Committee, options ...option) *node {
	t.Helper()
	n := &node{t: t, up: make(map[peer.ID]bool), ranges: make(chan message.CommitRange, 64)}
	cfg := Config{Seed: [32]byte{key}, Network: testNetwork, Handler: n, Metrics: prometheus.NewRegistry()}
	listen(multiaddr.StringCast("/ip4/127.0.0.1/tcp/0"))(&cfg)
	for _, o := range options {
		o(&cfg)
	}
	var err error
	n.Network, err = New(cfg)
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	n.SetCommittee(c)
	return n
}

func startNode(t *testing.T, key byte, c *block.Committee, options ...option) *node {
	t.Helper()
	n := newNode(t, key, c, options...)
	n.Start()
	return n
}

// cluster starts a committee whose members know only the first one's address.
func cluster(t *testing.T, size int) []*node {
	t.Helper()
	c := committee(t, 0, size)
	nodes := []*node{startNode(t, 0, c)}
	for key := 1; key < size; key++ {
		nodes = append(nodes, startNode(t, byte(key), c, bootstrap(nodes[0].info())))
	}
	awaitConnected(t, nodes...)
	return nodes
}

func pairs(nodes []*node, f func(a, b *node)) {
	for _, a := range nodes {
		for _, b := range nodes {
			if a != b {
				f(a, b)
			}
		}
	}
}

func awaitConnected(t *testing.T, nodes ...*node) {
	t.Helper()
	pairs(nodes, func(a, b *node) { waittest.Until(t, "all are connected", func() bool { return a.sees(b.ID()) }) })
}

// subscribe gives all nodes one window, and waits until they know it of each other.
func subscribe(t *testing.T, epoch block.Epoch, low, high block.Round, nodes ...*node) {
	t.Helper()
	for _, n := range nodes {
		n.SetWindow(epoch, low, high)
	}
	pairs(nodes, func(a, b *node) {
		waittest.Until(t, "all are subscribed", func() bool { return a.floods(b.ID(), epoch, low) && a.floods(b.ID(), epoch, high) })
	})
}

// latch holds callers until it is opened, at the latest when the test ends.
type latch struct {
	waiting atomic.Int64
	opened  context.Context
	open    context.CancelFunc
}

func newLatch(t *testing.T) *latch {
	l := new(latch)
	l.opened, l.open = context.WithCancel(t.Context())
	return l
}

func (l *latch) wait() {
	l.waiting.Add(1)
	<-l.opened.Done()
}
