package faulty

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const (
	// DefaultChainBytes is one sender's share of a node's suspended blocks, among four members.
	DefaultChainBytes = 64 << 20
	maxChainBytes     = 512 << 20

	// tick is the time between looks at what no block announces: a deadline, or room in a queue.
	tick = 10 * time.Millisecond
	// greetEvery is the time between statuses, when there is a reason for them.
	greetEvery = 200 * time.Millisecond
	// ownBlocks outlasts the default collection depth.
	ownBlocks = 192
	// claimedLead is how many commits ahead a member that never answers claims to be.
	claimedLead = 1000
)

// Config describes a faulty member.
type Config struct {
	Behaviour Behaviour
	// Honest is how many of the validators of genesis, from the first, are honest.
	// The member speaks to those alone.
	Honest int
	// ChainBytes is the size of each twin chain, above its lowest block.
	ChainBytes int
}

// Validate checks all that does not depend on a home.
func (c Config) Validate() error {
	if c.ChainBytes < 1 || c.ChainBytes > maxChainBytes {
		return fmt.Errorf("a twin chain has 1 to %d bytes, not %d", maxChainBytes, c.ChainBytes)
	}
	_, err := c.Behaviour.conduct()
	return err
}

// Member is a faulty member. Its exported methods are safe for concurrent use.
type Member struct {
	cfg        Config
	home       *home.Home
	names      names
	signer     *block.Signer
	host       host.Host
	validators []*validator
	// turned is the conduct after Turn, and payloads what its blocks then carry.
	turned    conduct
	payloads  [][]block.Tx
	hasTurned atomic.Bool
	misdeeds  atomic.Int64

	arrivals    chan heard
	own, others shelf
	tasks       sync.WaitGroup
	// fetching and handing are set while a task asks for blocks, or hands out twin chains.
	fetching, handing atomic.Bool

	epoch *epoch // belongs to the goroutine of Run
}

// New prepares a member for the seat of a home. The caller must call [Member.Run].
func New(h *home.Home, cfg Config) (*Member, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	peers, err := honestPeers(h, cfg.Honest)
	if err != nil {
		return nil, err
	}
	m := &Member{
		cfg: cfg, home: h, names: namesOf(h.Genesis.ID()), signer: block.NewSigner(h.Seed), arrivals: make(chan heard, block.MaxValidators),
		own: shelf{room: ownBlocks}, others: shelf{room: message.MaxRequestedBlocks},
	}
	m.turned, _ = cfg.Behaviour.conduct() // validated above
	if m.turned.payloads != nil {
		m.payloads = m.turned.payloads(h.Genesis.ID())
	}
	if err := m.startEpoch(0); err != nil {
		return nil, err
	}
	if m.host, err = newHost(h.Seed); err != nil {
		return nil, err
	}
	for _, p := range peers {
		m.validators = append(m.validators, newValidator(m.host, m.names, p))
	}
	return m, nil
}

func honestPeers(h *home.Home, count int) ([]peer.AddrInfo, error) {
	addresses, err := h.Config.P2P.Parse()
	if err != nil {
		return nil, err
	}
	if err := checkLoopback(addresses.Bootstrap); err != nil {
		return nil, err
	}
	if all := len(h.Genesis.Validators); count >= all || 3*count <= 2*all {
		return nil, fmt.Errorf("%d of %d validators cannot be the honest ones: they must be over two thirds, and not all", count, all)
	}
	var peers []peer.AddrInfo
	for _, v := range h.Genesis.Validators[:count] {
		i := slices.IndexFunc(addresses.Bootstrap, func(p peer.AddrInfo) bool { return p.ID == v.ID })
		if i < 0 {
			return nil, fmt.Errorf("p2p.bootstrap of %s lacks the honest validator %s", h.Dir, v.ID)
		}
		peers = append(peers, addresses.Bootstrap[i])
	}
	return peers, nil
}

// Turn ends the member's good conduct.
func (m *Member) Turn() { m.hasTurned.Store(true) }

// Seated reports whether the member has reached every honest validator, and signed a block.
func (m *Member) Seated() bool {
	return m.own.latest().Header != nil && !slices.ContainsFunc(m.validators, func(v *validator) bool { return !v.connected() })
}

// Misdeeds counts what the behaviour has done so far: the blocks that it altered,
// held back or hid, the twin chains that it handed over whole, or the messages of its flood.
func (m *Member) Misdeeds() int64 { return m.misdeeds.Load() }

func (m *Member) conduct() conduct {
	if m.hasTurned.Load() {
		return m.turned
	}
	return conduct{name: Honest}
}

func (m *Member) validator(id peer.ID) *validator {
	for _, v := range m.validators {
		if v.ID == id {
			return v
		}
	}
	return nil
}

// Run takes part in the network until ctx ends.
func (m *Member) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer m.tasks.Wait()
	defer m.host.Close()
	defer cancel()
	m.listen(ctx)
	for _, v := range m.validators {
		m.tasks.Go(func() { v.keepConnected(ctx) })
		m.tasks.Go(func() { v.push.run(ctx) })
		m.tasks.Go(func() { v.rounds.run(ctx) })
	}
	if m.turned.floods {
		m.tasks.Go(func() { m.flood(ctx) })
	}
	for ticks, greetings := time.Tick(tick), time.Tick(greetEvery); ; {
		var err error
		select {
		case b := <-m.arrivals:
			err = m.hear(b)
		case <-ticks:
			m.fetchMissing(ctx)
		case <-greetings:
			m.greet()
		case <-ctx.Done():
			return nil
		}
		if err == nil && len(m.arrivals) == 0 {
			err = m.act(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (m *Member) act(ctx context.Context) error {
	if m.conduct().twins {
		return m.handTwins(ctx)
	}
	return m.propose()
}

// greet makes false claims, and after a silence asks for the validators' latest
// blocks. They may have lost our subscriptions, or sent the blocks before them.
func (m *Member) greet() {
	e := m.epoch
	status := message.Status{Epoch: e.committee.Epoch(), Ask: time.Since(e.heardAt) > greetEvery}
	if m.conduct().answers == answerNever {
		status.Certified, status.Latest = e.commit.Index+claimedLead, []block.Ref{e.last}
	} else if !status.Ask {
		return
	}
	if status.Ask {
		m.subscribe(nil)
	}
	for _, v := range m.validators {
		v.push.offer(frame(kindStatus, status.Encode()))
	}
}
