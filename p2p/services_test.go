package p2p

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// fakeServices judges an announcement by its epoch, and answers with what it was asked.
type fakeServices struct {
	heard  sync.Map // of block.Index
	stalls *latch
}

func (s *fakeServices) option(c *Config) { c.Services = s }

func (s *fakeServices) has(i block.Index) bool {
	_, ok := s.heard.Load(i)
	return ok
}

func announcement(i block.Index, v Verdict) message.RecordRange {
	records := []*block.Record{block.Record{Index: i, Epoch: block.Epoch(v)}.Seal()}
	return message.RecordRange{Records: records, Certificate: &block.Certificate{Records: records}}
}

func (s *fakeServices) Announcement(_ peer.ID, r message.RecordRange) Verdict {
	s.heard.Store(r.Records[0].Index, true)
	return Verdict(r.Records[0].Epoch)
}

func (*fakeServices) Forwarded(_ peer.ID, txs [][]byte) error {
	if len(txs) != 2 {
		return errors.New("the pool\nis full")
	}
	return nil
}

func (*fakeServices) ServeGenesis() []byte { return []byte("genesis") }

func (*fakeServices) ServeEpochs(from block.Epoch) ([]*block.Certificate, error) {
	if from == 0 {
		return nil, errors.New("read /secret/path")
	}
	return []*block.Certificate{announcement(block.Index(from), 0).Certificate}, nil
}

func (s *fakeServices) ServeRecords(block.Index) (message.RecordRange, error) {
	s.stalls.wait()
	return message.RecordRange{}, nil
}

func (*fakeServices) ServePart(epoch block.Epoch, part uint64) ([]byte, error) {
	if epoch == 0 {
		return nil, ErrUnavailable
	}
	return bytes.Repeat([]byte{byte(epoch)}, int(part)), nil
}

func (*fakeServices) ServeProof(block.Index, block.Digest) (message.Proof, error) {
	return message.Proof{}, ErrUnavailable
}

func TestServices(t *testing.T) {
	c, ctx, s := committee(t, 0, 1), t.Context(), &fakeServices{stalls: newLatch(t)}
	server := startNode(t, 0, c, s.option)
	client, to := startNode(t, 1, c, bootstrap(server.info()), listen()), server.ID()
	awaitConnected(t, client, server)

	if raw, err := FetchGenesis(ctx, server.info()); err != nil || string(raw) != "genesis" {
		t.Errorf("genesis: %q, %v", raw, err)
	}
	if got, err := client.FetchEpochs(ctx, to, 5); err != nil || len(got) != 1 || got[0].Record().Index != 5 {
		t.Errorf("epochs: %v, %v", got, err)
	}
	if _, err := client.FetchEpochs(ctx, to, 0); !errors.Is(err, wire.ErrRefused) || strings.Contains(err.Error(), "secret") {
		t.Errorf("a failed read gave %v", err)
	}
	if got, err := client.FetchPart(ctx, to, 3, 1<<20); err != nil || !bytes.Equal(got, bytes.Repeat([]byte{3}, 1<<20)) {
		t.Errorf("part: %d bytes, %v", len(got), err)
	}
	if _, err := client.FetchPart(ctx, to, 0, 1); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a missing part gave %v", err)
	}
	must(t, client.Forward(ctx, to, [][]byte{{0, 1}, {0, 2}}))
	if err := client.Forward(ctx, to, [][]byte{{0, 1}}); !errors.Is(err, wire.ErrRefused) || !strings.Contains(err.Error(), `pool\nis full`) {
		t.Errorf("a refusal gave %v", err)
	}
	if err := client.Forward(ctx, to, [][]byte{make([]byte, block.MaxPayloadBytes)}); !errors.Is(err, block.ErrOversized) {
		t.Errorf("too much gave %v", err)
	}
	waittest.Until(t, "the bytes are counted", func() bool {
		return value(server.metrics.Traffic.Sent) > 1<<20 && value(client.metrics.Traffic.Received) > 1<<20
	})

	must(t, wire.WriteFrame(client.stream(server, wire.Proof.On(testNetwork)), wire.Frame{Kind: wire.KindRequest, Body: []byte{1}}))
	waittest.Until(t, "a short request is refused", func() bool { return server.refused(metrics.RefuseMalformed) == 1 })

	stalled, cancel := context.WithCancel(ctx)
	done := make(chan error)
	go func() {
		_, err := client.client().Records(stalled, to, 1)
		done <- err
	}()
	waittest.Until(t, "the request stalls", func() bool { return s.stalls.waiting.Load() == 1 })
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled request gave %v", err)
	}
}

func TestStrangersAreHeldToTheirRates(t *testing.T) {
	c, ctx := committee(t, 0, 2), t.Context()
	server := newNode(t, 0, c, new(fakeServices).option)
	server.guard.Each.Bytes = 64 << 10
	server.guard.All.Requests.SetBurst(3)
	server.guard.All.Requests.SetLimit(1.0 / 3600)
	server.Start()
	var peers []*node
	for key := range byte(3) {
		peers = append(peers, startNode(t, key+1, c, bootstrap(server.info()), listen()))
		awaitConnected(t, peers[key], server)
	}
	member, greedy, other := peers[0], peers[1], peers[2]
	for i, step := range []struct {
		from   *node
		size   uint64
		served bool
	}{
		{greedy, 1 << 20, false}, // over its own bytes
		{greedy, 1, true},
		{other, 1, true},
		{other, 1, false}, // over the requests of all
		{member, 1 << 20, true},
	} {
		if _, err := step.from.FetchPart(ctx, server.ID(), 1, step.size); (err == nil) != step.served {
			t.Errorf("step %d: %v", i, err)
		}
	}
	if refused := server.refused(metrics.RefuseRate); refused != 2 {
		t.Errorf("%d refusals are counted", refused)
	}
}

func TestCommitTopic(t *testing.T) {
	// A line, with no committee so that nobody looks for more peers.
	middle, end := new(fakeServices), new(fakeServices)
	b := startNode(t, 1, nil, middle.option)
	a := startNode(t, 0, nil, new(fakeServices).option, bootstrap(b.info()), listen())
	startNode(t, 2, nil, end.option, bootstrap(b.info()), listen())
	var i block.Index
	reaches := func(v Verdict, s *fakeServices) block.Index {
		first := i + 1
		waittest.Until(t, "an announcement arrives", func() bool {
			i++
			a.Announce(announcement(i, v))
			time.Sleep(20 * time.Millisecond) // to stay within a stranger's rate
			for sent := first; sent <= i; sent++ {
				if s.has(sent) {
					return true
				}
			}
			return false
		})
		return first
	}
	reaches(Accept, end)
	ignored := reaches(Ignore, middle)
	for accepted := reaches(Accept, end); ignored < accepted; ignored++ {
		if end.has(ignored) {
			t.Errorf("announcement %d was ignored, and relayed", ignored)
		}
	}

	// Pubsub protects the peers of its mesh, and a negative score ends that.
	inMesh := func() bool { return b.host.ConnManager().IsProtected(a.ID(), "pubsub:"+wire.CommitTopic(testNetwork)) }
	waittest.Until(t, "the sender is in the mesh", inMesh)
	rejected := reaches(Reject, middle)
	waittest.Until(t, "it loses its place", func() bool { return !inMesh() })
	if b.refused(metrics.RefuseAnnouncement) == 0 || end.has(rejected) {
		t.Errorf("%d invalid announcements were counted; relayed: %t", b.refused(metrics.RefuseAnnouncement), end.has(rejected))
	}
}
