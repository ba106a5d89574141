package light_test

import (
	"encoding/json"
	"errors"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

func TestStartsAnywhere(t *testing.T) {
	n := serve(t, 103, new(node))
	for from, first := range map[block.Index]block.Index{1: 1, 5: 5, 6: 6, 97: 97, 0: 103} {
		expect(t, dial(t, light.Config{From: from}, n), first, min(first+12, 103))
	}
}

func TestWaitsWhileTheTopicIsSilent(t *testing.T) {
	for _, from := range []block.Index{1, 13} {
		n := serve(t, 0, new(node))
		c := dial(t, light.Config{From: from}, n)
		repeat(t, func() {
			if n.asked.Load() > 0 {
				n.tip.Store(20)
			}
		})
		expect(t, c, from, 20)
	}
}

func TestResumes(t *testing.T) {
	n := serve(t, 30, new(node))
	cfg := light.Config{From: 3}
	for _, span := range [][2]block.Index{{3, 7}, {8, 10}, {11, 30}} {
		c := dial(t, cfg, n)
		expect(t, c, span[0], span[1])
		if err := json.Unmarshal(must(json.Marshal(c.State())), &cfg.State); err != nil {
			t.Fatal(err)
		}
	}
	cfg.Peers, cfg.Network = n.Addresses(), block.Digest{1}
	if _, err := light.Dial(bounded(t), cfg); err == nil || !strings.Contains(err.Error(), "saved state is of network") {
		t.Errorf("another network's state gave %v", err)
	}
	cfg.State.Next = 2
	if _, err := light.Dial(bounded(t), cfg); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a damaged state gave %v", err)
	}
}

// salted returns the same range in other bytes, which gossip does not take for a repeat.
func salted(r message.RecordRange, salt block.Timestamp) message.RecordRange {
	last := r.Certificate.Record()
	vote := history.sign(last.Epoch, last.Epoch, 3, block.Draft{Commit: last.Vote(), Timestamp: salt}).Header
	r.Certificate = &block.Certificate{Records: r.Certificate.Records, Headers: append([]*block.Header{vote}, r.Certificate.Headers...)}
	return r
}

// announce publishes commits that the node does not serve.
func announce(t *testing.T, n *node, from, to block.Index) {
	var salt block.Timestamp
	repeat(t, func() {
		salt++
		n.Announce(salted(history.span(from, to), salt))
	})
}

func TestTopicAndStreamsTogether(t *testing.T) {
	n := serve(t, 7, new(node))
	announce(t, n, 8, 10)
	expect(t, dial(t, light.Config{From: 1}, n), 1, 10)
}

func TestSlowConsumer(t *testing.T) {
	n := serve(t, 2, new(node))
	c := dial(t, light.Config{From: 1}, n)
	expect(t, c, 1, 2)
	asked := n.asked.Load()
	for i, deadline := block.Index(3), time.Now().Add(30*time.Second); i < 100 || c.Waiting() < light.MaxInbox; i++ {
		if time.Now().After(deadline) {
			t.Fatal("the announcements did not arrive")
		}
		n.Announce(history.span(1+i%chainLength, 1+i%chainLength))
		time.Sleep(5 * time.Millisecond)
	}
	if more := n.asked.Load() - asked; more > 0 {
		t.Errorf("%d requests ran ahead of the consumer", more)
	}
	n.tip.Store(chainLength)
	expect(t, c, 3, chainLength)
}

func TestRefusesFalseCertificates(t *testing.T) {
	invented := history.altered(7, func(*block.Record) {})
	forged := history.certify(invented, 1, 3)
	signature := append([]byte{}, forged.Certificate.Headers[0].Bytes()...)
	signature[0] ^= 1
	forged.Certificate.Headers[0] = must(block.DecodeHeader(signature))
	repeated := history.certify(invented, 1, 2)
	repeated.Certificate.Headers = append(repeated.Certificate.Headers, repeated.Certificate.Headers[0])
	swapped := history.span(7, 8)
	swapped.Records[0] = invented
	stale := history.altered(7, func(r *block.Record) { r.Epoch = 0 })

	honest := serve(t, 12, new(node))
	for name, test := range map[string]struct {
		message.RecordRange
		want error
	}{
		"forged":            {forged, block.ErrForged},
		"under quorum":      {history.certify(invented, 1, 2), block.ErrNoQuorum},
		"a vote repeated":   {repeated, block.ErrNoQuorum},
		"old keys":          {history.certify(invented, 0, 4), block.ErrForged},
		"old epoch goes on": {history.certify(stale, 0, 4), block.ErrOtherEpoch},
		"other network":     {newChain("other").certify(invented, 1, 4), block.ErrOtherNetwork},
		"a record swapped":  {swapped, block.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			liar := serve(t, 12, &node{records: func(block.Index) message.RecordRange { return test.RecordRange }})
			if err := failure(t, dial(t, light.Config{From: 7}, liar)); !errors.Is(err, test.want) {
				t.Errorf("got %v, want %v", err, test.want)
			}
			expect(t, dial(t, light.Config{From: 7}, liar, honest), 7, 12)
		})
	}
	t.Run("the end of an epoch hidden", func(t *testing.T) {
		liar := serve(t, 4, &node{records: func(block.Index) message.RecordRange { return history.certify(stale, 0, 4) }})
		expect(t, dial(t, light.Config{}, liar, honest), 12, 12)
	})
	t.Run("on the topic", func(t *testing.T) {
		liar := serve(t, 6, new(node))
		c := dial(t, light.Config{From: 6}, liar)
		expect(t, c, 6, 6)
		var salt block.Timestamp
		repeat(t, func() {
			salt++
			liar.Announce(history.certify(history.altered(7, func(r *block.Record) { r.Timestamp += salt }), 1, 2))
		})
		if err := failure(t, c); !errors.Is(err, block.ErrNoQuorum) {
			t.Errorf("got %v", err)
		}
	})
}

func TestStopsAtAFork(t *testing.T) {
	c := dial(t, light.Config{From: 1}, serve(t, 2, &node{records: func(from block.Index) message.RecordRange {
		if from == 1 {
			return history.span(1, 1)
		}
		return history.certify(history.altered(2, func(r *block.Record) { r.Previous[0]++ }), 0, 3)
	}}))
	expect(t, c, 1, 1)
	if err := failure(t, c); !errors.Is(err, light.ErrFork) {
		t.Errorf("got %v", err)
	}
}

func TestFailsOver(t *testing.T) {
	stalls := serve(t, 60, &node{records: func(block.Index) message.RecordRange {
		<-t.Context().Done()
		return message.RecordRange{}
	}})
	dead, dies := serve(t, 60, new(node)), serve(t, 60, new(node))
	cfg := light.Config{From: 1, Timeout: time.Second, Peers: dead.Addresses()}
	_ = dead.Close()
	c := dial(t, cfg, stalls, serve(t, 60, &node{earliest: 59}), serve(t, 0, new(node)), dies, serve(t, 60, new(node)))
	expect(t, c, 1, 20)
	_ = dies.Close()
	expect(t, c, 21, 60)
}

func TestAllPruned(t *testing.T) {
	a, b := serve(t, 60, &node{earliest: 41}), serve(t, 60, &node{earliest: 33})
	if err := failure(t, dial(t, light.Config{From: 2}, a, b)); !errors.Is(err, light.ErrPruned) || !strings.Contains(err.Error(), "start at 33") {
		t.Errorf("got %v", err)
	}
	expect(t, dial(t, light.Config{From: 33}, a, b), 33, 60)
}

func TestNetworkID(t *testing.T) {
	other := serve(t, 9, &node{chain: newChain("other")})
	ours, theirs := history.genesis.ID(), other.chain.genesis.ID()
	_, err := light.Dial(bounded(t), light.Config{Peers: other.Addresses(), Network: ours})
	if !errors.Is(err, block.ErrOtherNetwork) || !strings.Contains(err.Error(), ours.String()) || !strings.Contains(err.Error(), theirs.String()) {
		t.Errorf("got %v", err)
	}
	expect(t, dial(t, light.Config{From: 1}, other, serve(t, 9, new(node))), 1, 9)

	c := must(light.Dial(bounded(t), light.Config{Peers: other.Addresses()}))
	if err := c.Close(); err != nil || c.Network() != theirs || !errors.Is(failure(t, c), light.ErrClosed) {
		t.Errorf("pinned %s, closed with %v", c.Network(), err)
	}
}

func TestProve(t *testing.T) {
	liar := serve(t, 30, &node{proof: func(p *message.Proof) {
		if p.Result != nil {
			p.Result = &block.Result{Tx: p.Result.Tx}
		}
		p.TxPath = nil
	}})
	c := dial(t, light.Config{From: 12}, liar, serve(t, 30, new(node)))
	expect(t, c, 12, 12)
	for _, i := range []block.Index{2, 10, 11, 30} {
		found, err := c.Prove(bounded(t), data(i, 1).Digest, i)
		if err != nil || found.Record.Digest != history.commits[i].Digest || string(found.Proof.Data) != string(data(i, 1).Payload()) {
			t.Errorf("data of commit %d: %+v, %v", i, found, err)
		}
		found, err = c.Prove(bounded(t), signed(i), 0)
		if err != nil || found.Record.Index != i || found.Proof.Result.Failure != "no funds" {
			t.Errorf("result of commit %d: %+v, %v", i, found, err)
		}
	}
	if _, err := c.Prove(bounded(t), data(3, 1).Digest, 4); !errors.Is(err, light.ErrUnavailable) {
		t.Errorf("the wrong commit gave %v", err)
	}
	if _, err := dial(t, light.Config{}, liar).Prove(bounded(t), signed(3), 0); !errors.Is(err, message.ErrUnproven) {
		t.Errorf("a false proof gave %v", err)
	}
	expect(t, c, 13, 16)
}

func TestStaysLight(t *testing.T) {
	deps := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	if !strings.Contains(deps, "consensus/block\n") {
		t.Fatalf("go list gave %q", deps)
	}
	for _, heavy := range []string{"pebble", "kad-dht", "mysticeti/node", "mysticeti/fpc", "mysticeti/p2p\n", "mysticeti/consensus\n"} {
		if strings.Contains(deps, heavy) {
			t.Errorf("the light client imports %q", heavy)
		}
	}
}
