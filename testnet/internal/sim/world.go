package sim

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// inspectEvery is the time between looks into the nodes.
const inspectEvery = 250 * time.Millisecond

// world is one run.
type world struct {
	clock
	ctx      context.Context
	scenario *Scenario
	genesis  *genesis.Genesis
	machine  fpc.Machine
	rng      *rand.Rand
	nodes    []*node
	byID     map[peer.ID][]*node
	checker  *checker
	load     *load
	payer    *payer
	auditor  *auditor
	cabal    *cabal // nil without a Script
	network  block.Digest
	result   Result
	err      error

	connections uint64
	loss        float64
	asynchrony  time.Duration
	eclipse     time.Duration
	maxSkew     time.Duration
}

// Violation is a broken promise of the protocol.
type Violation struct {
	At  time.Duration
	Err error
}

func (v *Violation) Error() string { return fmt.Sprintf("at %s: %v", v.At, v.Err) }
func (v *Violation) Unwrap() error { return v.Err }

// Run plays a scenario. If the protocol fails, the error is a [Violation], and
// the result describes the run up to there.
func Run(s Scenario) (Result, error) { return RunContext(context.Background(), s) }

// RunContext is [Run], but gives up with the context's error once it ends.
func RunContext(ctx context.Context, s Scenario) (Result, error) {
	if err := s.Validate(); err != nil {
		return Result{}, err
	}
	w, err := newWorld(&s)
	if err != nil {
		return Result{}, err
	}
	w.ctx = ctx
	w.play()
	return w.finish(), w.err
}

func newWorld(s *Scenario) (*world, error) {
	w := &world{scenario: s, rng: rand.New(rand.NewPCG(s.Seed, 1)), byID: map[peer.ID][]*node{}, loss: s.Network.Loss}
	var members []block.Member
	for i, stake := range s.Stakes {
		members = append(members, block.Member{ID: w.addNode(i).id, Stake: stake})
	}
	w.genesis = genesis.New("sim", start, members)
	w.genesis.Protocol = s.Protocol
	for i := range s.Followers {
		w.addNode(len(s.Stakes) + i)
	}
	w.payer = newPayer(w)
	w.machine = ledger.New(w.genesis)
	w.auditor = newAuditor(w)
	committee, err := w.genesis.Committee()
	if err != nil {
		return nil, err
	}
	w.checker, w.load = newChecker(w, committee), &load{world: w}
	for i := range s.Stakes {
		if a := s.Adversaries[i]; a != nil {
			w.nodes[i].conduct = a.corrupt(w.nodes[i])
		}
		if slices.Contains(s.Crashed, i) {
			w.nodes[i].held++
		}
	}
	for _, n := range w.nodes {
		for _, to := range w.nodes {
			n.links = append(n.links, link{index: to.index, id: to.id})
		}
	}
	return w, nil
}

func seedOf(validator int) [32]byte {
	return block.Sum("sim/validator", binary.BigEndian.AppendUint32(nil, uint32(validator)))
}

func (w *world) addNode(validator int) *node {
	n := newNode(w, validator)
	w.nodes, w.byID[n.id] = append(w.nodes, n), append(w.byID[n.id], n)
	return n
}

func (w *world) play() {
	defer func() {
		if r := recover(); r != nil { // a broken invariant is a finding like any other
			w.fail(fmt.Errorf("panic: %v", r))
		}
	}()
	for _, f := range w.scenario.Faults {
		f.schedule(w)
	}
	for _, n := range w.nodes {
		w.at(0, n.start)
	}
	w.at(0, w.load.arrive)
	w.at(0, w.payer.arrive)
	w.runUntil(w.scenario.Duration, func() bool { return false })

	// Every fault has ended by now. What is owed must commit, then something
	// more must, and then every honest node must get there.
	w.loss = 0
	for _, n := range w.nodes {
		n.watchPace()
	}
	limit := w.now + w.scenario.Patience
	w.await(limit, "accepted transactions are not committed", func() bool { return w.load.owed == 0 })
	w.await(limit, "signed transactions do not become final", func() bool { return w.payer.owed == 0 })
	w.auditor.settle()
	target := w.checker.tip() + 1
	w.await(limit, "a validator does not reach the tip", func() bool {
		return !slices.ContainsFunc(w.nodes, func(n *node) bool { return n.honest() && n.up() && n.delivered < target })
	})
}

func (w *world) await(limit time.Duration, complaint string, done func() bool) {
	w.runUntil(limit, done)
	if !done() {
		w.fail(errors.New("liveness: " + complaint + w.describe()))
	}
}

func (w *world) runUntil(limit time.Duration, done func() bool) {
	for w.err == nil && w.now < limit && !done() {
		for next := min(w.now+inspectEvery, limit); w.running(); {
			if !w.tick(next) {
				break
			}
		}
		for _, n := range w.nodes {
			if n.up() && n.honest() {
				w.checker.inspect(n)
			}
		}
	}
}

// running is asked before each event, since with many validators even a moment
// of virtual time takes long.
func (w *world) running() bool {
	if w.err == nil {
		w.err = w.ctx.Err()
	}
	return w.err == nil
}

// describe says where each node stands, for the report of a stall.
func (w *world) describe() string {
	text := fmt.Sprintf(" (%d transactions and %d payments owed)", w.load.owed, w.payer.owed)
	for _, n := range w.nodes {
		if n.up() {
			v := n.replica.View()
			text += fmt.Sprintf("; validator %d: epoch %d round %d commit %d certified %d suspended %d queued %d",
				n.validator, v.Committee.Epoch(), v.Round, v.Tip.Index, v.Certified.Index, v.Suspended, v.Queued)
		}
	}
	return text
}

func (w *world) fail(err error) {
	if w.err == nil {
		w.err = &Violation{w.now, err}
	}
}

// upTo returns a random time from 0 to d.
func (w *world) upTo(d time.Duration) time.Duration { return time.Duration(w.rng.Int64N(int64(d) + 1)) }

// pick returns a random node that fits, or nil.
func (w *world) pick(fits func(*node) bool) *node {
	for range 2 * len(w.nodes) {
		if n := w.nodes[w.rng.IntN(len(w.nodes))]; fits(n) {
			return n
		}
	}
	return nil
}

// measured reports whether a time is past the warm-up and within the load.
func (w *world) measured(t time.Duration) bool { return t >= w.warmup() && t < w.scenario.Duration }

func (w *world) warmup() time.Duration { return min(w.scenario.Duration/4, 10*time.Second) }
