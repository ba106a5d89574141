package p2p

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/streams"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// clientAndServer returns a stranger and a member, which prepare sets up before it starts.
func clientAndServer(t *testing.T, prepare func(server *node)) (client, server *node) {
	c := committee(t, 0, 1)
	server = newNode(t, 0, c)
	prepare(server)
	server.Start()
	client = startNode(t, 1, c, bootstrap(server.info()), listen())
	awaitConnected(t, client, server)
	return client, server
}

func (n *node) nextRange() message.CommitRange {
	select {
	case r := <-n.ranges:
		return r
	case <-time.After(30 * time.Second):
		n.t.Fatal("FetchCommits got no answer")
		return message.CommitRange{}
	}
}

func header(k wire.Kind, size int) []byte {
	return binary.BigEndian.AppendUint32([]byte{byte(k)}, uint32(size))
}

func garbage(k wire.Kind) []byte { return append(header(k, 3), 0xff, 0xff, 0xff) }

func TestPushKeepsOrder(t *testing.T) {
	a, b := clientAndServer(t, func(*node) {})
	var want []arrival
	for i, raw := range []string{strings.Repeat("x", block.MaxBytes), "invalid", "small"} {
		a.PushBlock(b.ID(), []byte(raw))
		a.SendStatus(b.ID(), message.Status{Certified: block.Index(i + 1)})
		want = append(want, arrival{from: a.ID(), raw: raw, via: Push}, arrival{from: a.ID(), via: Push, status: block.Index(i + 1)})
	}
	waittest.Until(t, "all arrive in order", func() bool { return slices.Equal(b.received(), want) })
}

func TestPushNeverBlocks(t *testing.T) {
	paused := newLatch(t)
	a, b := clientAndServer(t, func(b *node) {
		b.host.SetStreamHandler(names.Push, func(network.Stream) { paused.wait() })
	})
	raw := make([]byte, 1<<20)
	for range 100 {
		a.PushBlock(b.ID(), raw)
	}
	if kept := 100 - a.dropped(metrics.DropPush); kept > (streams.MaxOutboxBytes+wire.StreamWindow)/len(raw) {
		t.Errorf("%d blocks are kept for a paused peer", kept)
	}
}

func TestFetchBlocks(t *testing.T) {
	largest, rest := strings.Repeat("x", block.MaxBytes), newLatch(t)
	req := message.BlockRequest{Epoch: 3, Blocks: []block.Ref{{Round: 1}, {Round: 2}}}
	a, b := clientAndServer(t, func(b *node) {
		b.serveBlocks = func(got message.BlockRequest, send func([]byte) error) error {
			if got.Epoch != req.Epoch || !slices.Equal(got.Blocks, req.Blocks) {
				t.Errorf("request: %v", got)
			}
			err := send([]byte(largest))
			rest.wait()
			return errors.Join(err, send([]byte("invalid")), send([]byte("unread")))
		}
	})
	a.FetchBlocks(b.ID(), req)
	waittest.Until(t, "a block arrives ahead of the rest", func() bool { return a.got(arrival{from: b.ID(), raw: largest, via: Fetch}) })
	rest.open()
	waittest.Until(t, "an invalid block ends the answer", func() bool { return a.dropped(metrics.DropFetchBlocks) == 1 })
	if count := len(a.received()); count != 2 {
		t.Errorf("%d blocks arrived", count)
	}
}

func TestFetchCommits(t *testing.T) {
	signed, err := block.NewSigner([32]byte{}).Sign(committee(t, 0, 1), block.Draft{Round: 1, Parents: []block.Ref{{}}})
	must(t, err)
	blocks := []block.Ref{signed.Block().Ref}
	record := block.Record{Index: 5, Leader: blocks[0], BlocksRoot: block.BlocksRoot(blocks)}.Seal()
	want := message.CommitRange{
		Commits:     []block.Commit{{Record: record, Blocks: blocks}},
		Certificate: &block.Certificate{Records: []*block.Record{record}, Headers: []*block.Header{signed.Block().Header}},
	}
	a, b := clientAndServer(t, func(b *node) {
		b.serveCommits = func(from block.Index) (message.CommitRange, error) {
			if from != 5 {
				return want, errors.New("no such commit")
			}
			return want, nil
		}
	})
	a.FetchCommits(b.ID(), 5)
	if got := a.nextRange(); !bytes.Equal(got.Encode(), want.Encode()) {
		t.Errorf("got %v", got)
	}
	a.FetchCommits(b.ID(), 6)
	a.FetchCommits(idOf(9), 5)
	if len(a.nextRange().Commits)+len(a.nextRange().Commits) > 0 {
		t.Error("a failure gave commits")
	}
}

func TestBadRequests(t *testing.T) {
	a, b := clientAndServer(t, func(*node) {})
	for _, c := range []struct {
		protocol protocol.ID
		input    []byte
		reason   string
	}{
		{names.Push, header(wire.KindBlock, block.MaxBytes+1), metrics.RefuseOversized},
		{names.Push, header(wire.KindStatus, message.MaxStatusBytes+1), metrics.RefuseOversized},
		{names.Push, header(wire.KindCommitRange, 0), metrics.RefuseMalformed},
		{names.Push, header(0xff, 0), metrics.RefuseMalformed},
		{names.Push, garbage(wire.KindStatus), metrics.RefuseMalformed},
		{names.Blocks, header(wire.KindBlockRequest, message.MaxBlockRequestBytes+1), metrics.RefuseOversized},
		{names.Blocks, garbage(wire.KindBlockRequest), metrics.RefuseMalformed},
		{names.Commits, header(wire.KindCommitRequest, wire.NumberBytes+1), metrics.RefuseOversized},
		{names.Commits, garbage(wire.KindCommitRequest), metrics.RefuseMalformed},
	} {
		before := b.refused(c.reason)
		s := a.stream(b, c.protocol)
		_, err := s.Write(c.input)
		must(t, err)
		must(t, s.SetReadDeadline(time.Now().Add(30*time.Second)))
		if _, err := io.ReadAll(s); !errors.Is(err, network.ErrReset) || b.refused(c.reason) != before+1 {
			t.Errorf("%s, %x: got %v, want a reset counted as %s", c.protocol, c.input, err, c.reason)
		}
	}
	if len(b.received()) > 0 {
		t.Errorf("received %v", b.received())
	}
}

func TestBadAnswers(t *testing.T) {
	answers := make(chan []byte, 1)
	a, b := clientAndServer(t, func(b *node) {
		answer := func(s network.Stream) {
			_, err := wire.ReadFrame(s, wire.Idle, wire.KindBlockRequest, wire.KindCommitRequest)
			if err == nil {
				_, err = s.Write(<-answers)
			}
			b.guard.Finish(s, err)
		}
		b.host.SetStreamHandler(names.Blocks, answer)
		b.host.SetStreamHandler(names.Commits, answer)
	})
	for i, answer := range [][]byte{
		header(wire.KindBlock, block.MaxBytes+1),
		header(wire.KindStatus, 0),
		header(wire.KindBlock, 10), // cut short
		bytes.Repeat(garbage(wire.KindBlock), message.MaxRequestedBlocks+1),
	} {
		answers <- answer
		a.FetchBlocks(b.ID(), message.BlockRequest{})
		waittest.Until(t, "the fetch fails", func() bool { return a.dropped(metrics.DropFetchBlocks) == i+1 })
	}
	if count := len(a.received()); count != message.MaxRequestedBlocks {
		t.Errorf("%d blocks arrived", count)
	}
	for _, answer := range [][]byte{header(wire.KindCommitRange, message.MaxRangeBytes+1), garbage(wire.KindCommitRange), nil} {
		answers <- answer
		a.FetchCommits(b.ID(), 1)
		if r := a.nextRange(); len(r.Commits) > 0 {
			t.Errorf("%x gave %v", answer, r)
		}
	}
	if oversized, malformed := a.refused(metrics.RefuseOversized), a.refused(metrics.RefuseMalformed); oversized != 3 || malformed != 2 {
		t.Errorf("counted %d oversized and %d malformed answers", oversized, malformed)
	}
}

func TestRequestsAtOnce(t *testing.T) {
	serving := newLatch(t)
	a, b := clientAndServer(t, func(b *node) {
		b.serveBlocks = func(message.BlockRequest, func([]byte) error) error {
			serving.wait()
			return nil
		}
	})
	for range streams.MaxBlockFetches + 3 {
		a.FetchBlocks(b.ID(), message.BlockRequest{})
	}
	if dropped := a.dropped(metrics.DropFetchBlocks); dropped != 3 {
		t.Errorf("%d requests were dropped, want 3", dropped)
	}
	waittest.Until(t, "the rest are being served", func() bool { return serving.waiting.Load() == streams.MaxBlockFetches })
	for range streams.MaxBlockFetches + 3 {
		must(t, wire.WriteFrame(a.stream(b, names.Blocks), wire.Frame{Kind: wire.KindBlockRequest}))
	}
	waittest.Until(t, "the server refuses the excess", func() bool {
		return serving.waiting.Load() == 2*streams.MaxBlockFetches && b.refused(metrics.RefuseBusy) == 3
	})
}
