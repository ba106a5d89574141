package light_test

import (
	"context"
	"crypto/rand"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"go.uber.org/goleak"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// node serves a chain up to its tip, on 127.0.0.1.
type node struct {
	*p2p.Network
	chain    *chain
	tip      atomic.Uint64
	earliest block.Index
	asked    atomic.Int64
	// These replace the honest answers.
	records func(from block.Index) message.RecordRange
	epochs  func(from block.Epoch) []*block.Certificate
	proof   func(*message.Proof)
}

func (n *node) start(tip block.Index) *node {
	if n.chain == nil {
		n.chain = history
	}
	n.tip.Store(uint64(tip))
	cfg := p2p.Config{Network: n.chain.genesis.ID(), Services: n}
	cfg.Handler = struct{ p2p.Handler }{} // It panics: a light client must never reach it.
	cfg.Listen = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}
	must(rand.Read(cfg.Seed[:]))
	n.Network = must(p2p.New(cfg))
	n.Start()
	return n
}

func serve(t *testing.T, tip block.Index, n *node) *node {
	n.start(tip)
	t.Cleanup(func() { _ = n.Close() })
	return n
}

func (*node) Announcement(peer.ID, message.RecordRange) p2p.Verdict { return p2p.Ignore }
func (*node) Forwarded(peer.ID, [][]byte) error                     { return p2p.ErrUnavailable }
func (*node) ServePart(block.Epoch, uint64) ([]byte, error)         { return nil, p2p.ErrUnavailable }
func (n *node) ServeGenesis() []byte                                { return n.chain.genesis.Encode() }

func (n *node) ServeEpochs(from block.Epoch) (ends []*block.Certificate, _ error) {
	if n.epochs != nil {
		return n.epochs(from), nil
	}
	for i := block.Index(from+1) * epochLength; i <= block.Index(n.tip.Load()) && len(ends) < 8; i += epochLength {
		ends = append(ends, n.chain.span(i, i).Certificate)
	}
	return ends, nil
}

func (n *node) ServeRecords(from block.Index) (message.RecordRange, error) {
	n.asked.Add(1)
	tip := block.Index(n.tip.Load())
	switch {
	case n.records != nil:
		return n.records(from), nil
	case from == 0 && tip > 0:
		return n.chain.span(tip, tip), nil
	case from == 0 || from > tip || from < n.earliest:
		return message.RecordRange{Earliest: n.earliest}, nil
	}
	return n.chain.span(from, min(from+2, tip, (from+epochLength-1)/epochLength*epochLength)), nil
}

func (n *node) ServeProof(index block.Index, tx block.Digest) (message.Proof, error) {
	for _, d := range n.chain.commits[1 : n.tip.Load()+1] {
		if p, ok := message.Prove(d, tx); ok && (d.Index == index || index == 0 && p.Result != nil) {
			if n.proof != nil {
				n.proof(&p)
			}
			return p, nil
		}
	}
	return message.Proof{}, p2p.ErrUnavailable
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	t.Cleanup(cancel)
	return ctx
}

func dial(t *testing.T, cfg light.Config, nodes ...*node) *light.Client {
	t.Helper()
	cfg.Network = history.genesis.ID()
	for _, n := range nodes {
		cfg.Peers = append(cfg.Peers, n.Addresses()[0])
	}
	c, err := light.Dial(bounded(t), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// expect requires exactly these commits of the true history to come next.
func expect(t *testing.T, c *light.Client, from, to block.Index) {
	t.Helper()
	for r, err := range c.Commits(bounded(t)) {
		if err != nil || r.Digest != history.commits[from].Digest {
			t.Fatalf("want commit %d, got %+v, %v", from, r, err)
		}
		if from++; from > to {
			return
		}
	}
	t.Fatal("the commits ended without an error")
}

// failure returns the error that must come next.
func failure(t *testing.T, c *light.Client) error {
	t.Helper()
	for r, err := range c.Commits(bounded(t)) {
		if err == nil {
			t.Fatalf("got commit %d", r.Index)
		}
		return err
	}
	return nil
}

// repeat runs f every few milliseconds, until the test ends.
func repeat(t *testing.T, f func()) {
	done := make(chan struct{})
	t.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		for ; t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			f()
		}
	}()
}
