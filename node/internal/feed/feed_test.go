package feed

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

var errFromDisk = errors.New("read from disk")

func newFeed(tip block.Index) *Feed {
	return New(tip, func(block.Index) (*block.Delivery, error) { return nil, errFromDisk })
}

// publish adds a commit of one block.
func publish(t *testing.T, f *Feed, txs ...block.Tx) {
	t.Helper()
	signer := block.NewSigner([32]byte{1})
	c, err := block.NewCommittee(block.Digest{}, 0, []block.Member{{ID: signer.ID(), Stake: 1}})
	if err != nil {
		t.Fatal(err)
	}
	b, err := signer.Sign(c, block.Draft{Round: 1, Parents: []block.Ref{{}}, Txs: txs})
	if err != nil {
		t.Fatal(err)
	}
	tip, _ := f.Tip()
	f.Publish([]*block.Delivery{{Record: &block.Record{Index: tip + 1}, Blocks: []*block.Block{b.Block()}}})
}

func TestOldCommitsComeFromDisk(t *testing.T) {
	for name, test := range map[string]struct {
		txBytes         int
		published, kept block.Index
	}{
		"from before the start": {2, 3, 3},
		"too many":              {2, maxCommits + 5, maxCommits},
		"too large":             {1<<20 - 4, 20, maxBytes>>20 - 1},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFeed(10)
			for range test.published {
				publish(t, f, block.Tx{Bytes: make([]byte, test.txBytes)})
			}
			tip := 10 + test.published
			for i := block.Index(1); i <= tip; i++ {
				d, err := f.Get(t.Context(), i)
				if inMemory := i > tip-test.kept; inMemory && (err != nil || d.Index != i) || !inMemory && !errors.Is(err, errFromDisk) {
					t.Fatalf("commit %d of %d: %v, %v", i, tip, d, err)
				}
			}
		})
	}
}

func TestGetWaitsPastTheTip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFeed(0)
		ctx, cancel := context.WithCancel(t.Context())
		wait := func(ctx context.Context, i block.Index) chan error {
			result := make(chan error, 1)
			go func() { _, err := f.Get(ctx, i); result <- err }()
			return result
		}
		served, abandoned, closed := wait(t.Context(), 2), wait(ctx, 3), wait(t.Context(), 3)
		publish(t, f)
		synctest.Wait()
		if len(served)+len(abandoned)+len(closed) > 0 {
			t.Fatal("a reader did not wait")
		}
		check := func(result chan error, want error) {
			if err := <-result; !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		publish(t, f)
		check(served, nil)
		cancel()
		check(abandoned, context.Canceled)
		f.Close()
		check(closed, ErrClosed)
	})
}

func TestWatch(t *testing.T) {
	f := newFeed(0)
	tx := block.Tx{Bytes: []byte{0, 1}, Digest: block.Digest{1}}
	first, cancelFirst := f.Watch(tx.Digest)
	second, _ := f.Watch(tx.Digest)
	abandoned, cancel := f.Watch(tx.Digest)
	cancel()
	publish(t, f)
	publish(t, f, tx, tx) // a repeat must not block on a full channel
	publish(t, f, tx)
	cancelFirst()
	if a, b := <-first, <-second; a != 2 || b != 2 || len(abandoned) != 0 || len(f.watchers) != 0 {
		t.Errorf("told of commits %d and %d, with %d to the abandoned watch and %d watches left", a, b, len(abandoned), len(f.watchers))
	}

	pending, _ := f.Watch(block.Digest{2})
	f.Close()
	f.Close()
	late, _ := f.Watch(block.Digest{2})
	for _, w := range []<-chan block.Index{pending, late} {
		if i, ok := <-w; ok {
			t.Errorf("a closed feed reported commit %d", i)
		}
	}
}
