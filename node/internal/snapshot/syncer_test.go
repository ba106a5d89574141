package snapshot

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const epochs = message.MaxEpochs + 3

type conduct int

const (
	honest conduct = iota
	lies
	stalls
	lacks
	drips  // knows only the first two epochs, and takes almost too long over each part
	crawls // is honest, behind a link over which a part takes a minute
)

// world is a history, and peers that serve it. Time in it is synctest's.
type world struct {
	ends, forged []*block.Certificate
	parts        [][]byte
	peers        map[peer.ID]conduct
	view         atomic.Pointer[replica.View]
	installed    atomic.Pointer[replica.Snapshot]
	*Syncer
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func history(seed byte, state block.Digest) (first *block.Committee, ends []*block.Certificate) {
	signer := block.NewSigner([32]byte{seed})
	members := []block.Member{{ID: signer.ID(), Stake: 1}}
	for epoch := range block.Epoch(epochs) {
		last := block.Record{Index: 1000 * block.Index(epoch+1), Epoch: epoch, End: &block.EpochEnd{Committee: members, State: state}}.Seal()
		vote := block.Draft{Round: 1, Parents: []block.Ref{{}}, Commit: block.CommitVote{Index: last.Index, Digest: last.Digest}}
		b := must(signer.Sign(must(block.NewCommittee(block.Digest{7}, epoch, members)), vote))
		ends = append(ends, &block.Certificate{Records: []*block.Record{last}, Headers: []*block.Header{b.Header}})
	}
	return must(block.NewCommittee(block.Digest{7}, 0, members)), ends
}

// run starts a node at a commit. Its peers say that their history starts at earliest.
func run(t *testing.T, tip, earliest block.Index, peers map[peer.ID]conduct) *world {
	w := &world{peers: peers, parts: [][]byte{nil}}
	for i := range byte(20) {
		part := []byte{0, 0, 0, 3, 'x', 'r', i, 0, 0, 0, 1, 1}
		digest := block.Sum("mysticeti/state-part\x00", part)
		w.parts[0] = append(w.parts[0], digest[:]...)
		w.parts = append(w.parts, part)
	}
	var committee *block.Committee
	committee, w.ends = history(1, block.Sum("mysticeti/state\x00", w.parts[0]))
	_, w.forged = history(2, block.Digest{})
	w.view.Store(&replica.View{Committee: committee})
	w.moveTo(tip, time.Now())
	w.Syncer = New(Config{View: w.view.Load, Log: slog.New(slog.DiscardHandler), Install: func(_ context.Context, s replica.Snapshot) error {
		last := s.Ends[len(s.Ends)-1].Record()
		w.installed.Store(&s)
		w.moveTo(last.Index, time.Now())
		return s.State.Verify(last)
	}})
	for id := range peers {
		w.claim(id, earliest)
	}
	go w.Run(t.Context(), w)
	return w
}

func (w *world) claim(id peer.ID, earliest block.Index) {
	w.OnStatus(id, message.Status{Epoch: epochs, Certified: 1000 * epochs, Earliest: earliest})
}

func (w *world) moveTo(i block.Index, made time.Time) {
	record := &block.Record{Index: i, Timestamp: block.TimestampOf(made)}
	w.view.Store(&replica.View{Committee: w.view.Load().Committee, Tip: record, Certified: record})
}

func (w *world) Peers() []peer.ID { return slices.Collect(maps.Keys(w.peers)) }

func answer[T any](ctx context.Context, c conduct, truth, lie T) (nothing T, _ error) {
	switch c {
	case lies:
		return lie, nil
	case stalls:
		<-ctx.Done()
		return nothing, ctx.Err()
	case drips:
		_ = wait.For(ctx, 4*time.Second)
		return truth, ctx.Err()
	case lacks:
		return nothing, errors.New("unavailable")
	default:
		_ = wait.For(ctx, 300*time.Millisecond) // the honest are the slowest
		return truth, ctx.Err()
	}
}

func (w *world) FetchEpochs(ctx context.Context, to peer.ID, from block.Epoch) ([]*block.Certificate, error) {
	if w.peers[to] == drips {
		return w.ends[min(from, minEpochs):minEpochs], nil
	}
	end := min(from+message.MaxEpochs, epochs)
	return answer(ctx, w.peers[to], w.ends[from:end], w.forged[from:end])
}

func (w *world) FetchPart(ctx context.Context, to peer.ID, epoch block.Epoch, part uint64) ([]byte, error) {
	if w.peers[to] == honest && epoch < epochs-2 {
		return nil, errors.New("no longer kept")
	}
	if w.peers[to] == crawls && part > 0 {
		_ = wait.For(ctx, time.Minute)
	}
	return answer(ctx, w.peers[to], w.parts[part], []byte("a lie"))
}

func (w *world) check(t *testing.T, want bool) {
	t.Helper()
	s := w.installed.Load()
	if (s != nil) != want {
		t.Fatalf("took a snapshot: %t, want %t", s != nil, want)
	}
	if want && (!slices.Equal(s.Ends, w.ends) || fpc.Snapshot.Verify(s.State, w.ends[epochs-1].Record()) != nil) {
		t.Errorf("the snapshot, with %d certificates, is not the true one", len(s.Ends))
	}
}

func TestOneHonestPeerIsEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := run(t, 0, 1, map[peer.ID]conduct{"a": lies, "b": stalls, "c": lacks, "d": honest})
		if !w.HoldsCommits() {
			t.Error("commits may overtake the snapshot")
		}
		time.Sleep(15 * time.Second)
		w.check(t, true)
	})
}

func TestLiesHoldANewcomerOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := run(t, 0, 1, map[peer.ID]conduct{"a": lies, "b": stalls})
		time.Sleep(w.timing.request + time.Second)
		if w.check(t, false); w.HoldsCommits() || w.Progress() != (Progress{}) {
			t.Errorf("the node still waits: %+v", w.Progress())
		}
	})
}

func TestDeedsDecideWhetherHistoryIsPruned(t *testing.T) {
	// In each second, a peer that claims to have it all serves this much history.
	for served, skips := range map[time.Duration]bool{0: true, time.Millisecond: true, 5 * time.Second: false} {
		synctest.Test(t, func(t *testing.T) {
			w := run(t, 5, 60_000, map[peer.ID]conduct{"pruned": honest, "pruned too": honest, "archive": lacks})
			w.claim("archive", 1)
			start := time.Now()
			for i := 1; i < 60 && w.installed.Load() == nil; i++ {
				if served > 0 {
					w.moveTo(block.Index(5+i), start.Add(time.Duration(i)*served))
				}
				if time.Sleep(time.Second + time.Microsecond); i < 15 {
					w.check(t, false)
				}
			}
			w.check(t, skips)
		})
	}
}

// crawl makes commits arrive for a minute, more slowly than the network made them.
func (w *world) crawl() {
	start := time.Now()
	for i := 1; i < 60 && w.installed.Load() == nil; i++ {
		w.moveTo(block.Index(5+i), start.Add(time.Duration(i)*time.Millisecond))
		time.Sleep(time.Second + time.Microsecond)
	}
}

func TestLiarsCannotMakeASlowNodeSkip(t *testing.T) {
	member := block.NewSigner([32]byte{1}).ID()
	for name, liars := range map[string]struct{ say, deny []peer.ID }{
		"one against one":            {[]peer.ID{"a"}, []peer.ID{"x"}},
		"a member alone":             {[]peer.ID{member}, []peer.ID{"x", "y"}},
		"a minority":                 {[]peer.ID{"a", "b"}, []peer.ID{"x", "y", "z"}},
		"strangers against a member": {[]peer.ID{"a", "b", "c"}, []peer.ID{member}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				peers := map[peer.ID]conduct{}
				for _, id := range slices.Concat(liars.say, liars.deny) {
					peers[id] = honest
				}
				w := run(t, 5, 1, peers)
				for _, id := range liars.say {
					w.claim(id, 60_000)
				}
				w.crawl()
				w.check(t, false)
				// With no commit at all, only a member's word still holds the node.
				time.Sleep(time.Minute)
				w.check(t, !slices.Contains(liars.deny, member))
			})
		})
	}
}

func TestDrippedOldSnapshotIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := run(t, 0, 1, map[peer.ID]conduct{"a": drips, "b": honest})
		time.Sleep(w.timing.download + 15*time.Second)
		w.check(t, true)
	})
}

func TestSlowDownloadOutlastsItsAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := run(t, 0, 1, map[peer.ID]conduct{"a": drips})
		time.Sleep(2*w.timing.download + time.Second)
		if !w.HoldsCommits() || w.Progress().Target != 2000 {
			t.Errorf("the download was given up: %+v", w.Progress())
		}
		if time.Sleep(2 * w.timing.download); w.installed.Load() == nil {
			t.Error("the download never ended")
		}
	})
}

func TestFullPageWaitsForNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{peers: map[peer.ID]conduct{"a": stalls, "b": honest}}
		committee, ends := history(1, block.Digest{})
		w.ends, w.forged = ends, ends
		f, start := fetcher{network: w, timing: New(Config{}).timing, patient: true}, time.Now()
		if page := f.longestPage(t.Context(), committee, w.Peers()); len(page) != message.MaxEpochs || time.Since(start) >= f.timing.request {
			t.Errorf("%d certificates took %s", len(page), time.Since(start))
		}
	})
}

func TestSnapshotCrossesASlowLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := run(t, 0, 1, map[peer.ID]conduct{"a": crawls, "b": crawls, "c": crawls, "d": crawls})
		time.Sleep(20 * time.Minute)
		w.check(t, true)
	})
}
