package locate

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openChunks(t testing.TB) *store.Chunks {
	s, err := store.Open(vfs.NewMem(), "data", block.Digest{1}, slog.New(slog.DiscardHandler))
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s.Chunks()
}

func data(t testing.TB, number int) block.Tx {
	tx, err := block.NewTx(block.KindData, fmt.Append(nil, number))
	must(t, err)
	return tx
}

func commit(i block.Index, txs ...block.Tx) *block.Delivery {
	return &block.Delivery{Record: &block.Record{Index: i}, Blocks: []*block.Block{{Txs: txs}}}
}

func TestTheWindowSlidesAndOutlastsARestart(t *testing.T) {
	disk, commits, oldest := openChunks(t), feed.New(0, nil), block.Index(1)
	open := func() *Index {
		x, err := NewIndex(commits, disk, func() block.Index { return oldest })
		must(t, err)
		x.bounds = bounds{txs: 6, commits: 100, bytes: 1 << 20, chunks: 3}
		return x
	}
	// Each commit holds its own number and a zero, so three commits fill a chunk.
	x := open()
	for i := range 17 {
		d := commit(block.Index(i+1), data(t, i+1), data(t, 0))
		commits.Publish([]*block.Delivery{d})
		must(t, x.add(d))
	}
	check := func(tx block.Digest, want block.Index, window Window) {
		t.Helper()
		got, searched, err := x.Find(t.Context(), tx, 17)
		if got != want || searched != window || err != nil {
			t.Errorf("got commit %d within %v (%v), want %d within %v", got, searched, err, want, window)
		}
	}
	checkAll := func(first block.Index) {
		t.Helper()
		window := Window{first, 17}
		check(data(t, int(first)-1).Digest, 0, window)
		for i := first; i <= 17; i++ {
			check(data(t, int(i)).Digest, i, window)
		}
		check(data(t, 0).Digest, 17, window)
		alike := data(t, 10).Digest
		alike[31]++
		check(alike, 0, window)
	}
	checkAll(7)
	if list, err := disk.Read(store.Chunk{First: 4}, data(t, 0).Digest[0]); len(list) > 0 || err != nil {
		t.Errorf("a chunk outside the window still has %d bytes (%v)", len(list), err)
	}

	x = open()
	done := make(chan error, 1)
	go func() { done <- x.Run(t.Context()) }()
	t.Cleanup(func() { must(t, <-done) })
	checkAll(7)
}

func TestPrunedCommitsLeaveTheWindow(t *testing.T) {
	commits, oldest := feed.New(0, nil), block.Index(1)
	x, err := NewIndex(commits, openChunks(t), func() block.Index { return oldest })
	must(t, err)
	for _, d := range []*block.Delivery{commit(1, data(t, 1)), commit(2)} {
		commits.Publish([]*block.Delivery{d})
		must(t, x.add(d))
	}
	oldest = 2
	if got, searched, err := x.Find(t.Context(), data(t, 1).Digest, 2); got != 0 || searched != (Window{2, 2}) || err != nil {
		t.Errorf("got commit %d within %v (%v)", got, searched, err)
	}
}

// BenchmarkIndex reports the cost of one transaction, with its share of storing a chunk.
func BenchmarkIndex(b *testing.B) {
	x, err := NewIndex(feed.New(0, nil), openChunks(b), func() block.Index { return 1 })
	must(b, err)
	txs := make([]block.Tx, 4096)
	for i := range txs {
		txs[i] = data(b, i)
	}
	for b.Loop() {
		must(b, x.add(commit(x.open.next, txs...)))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(txs)), "ns/tx")
}
