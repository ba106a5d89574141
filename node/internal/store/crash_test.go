package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// After a power loss the store holds a prefix of the batches, each whole, that
// includes every synced one. The next run continues from the image.
func TestPowerLoss(t *testing.T) {
	for _, percent := range []int{0, 50, 100} {
		t.Run(fmt.Sprintf("%d%% of unsynced data survives", percent), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, uint64(percent)))
			fs := vfs.NewCrashableMem()
			s := open(t, fs)
			var written []replica.Batch
			for range 12 {
				synced := 0
				for i := range 1 + rng.IntN(6) {
					b := batchOf(t, 0, block.Round(len(written)+1), []int{small, large}[rng.IntN(2)])
					written = append(written, b)
					if b.Sync = i == 0 || rng.IntN(4) == 0; b.Sync {
						synced = len(written)
					}
					must(t, s.Write(b))
				}
				fs = fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: rng})
				s = open(t, fs)

				state, err := s.Get("round")
				must(t, err)
				kept := int(state[0])
				stored, err := rounds(s, committee(t, 0), 0)
				must(t, err)
				if kept < synced || len(stored) != kept {
					t.Fatalf("%d batches were synced, and the image has the state of %d and the blocks of %d", synced, kept, len(stored))
				}
				written = written[:kept]
				for _, b := range written {
					checkHolds(t, s, b)
				}
			}
		})
	}
}

func TestFullSegmentIsSyncedBeforeTheNextBegins(t *testing.T) {
	fs := vfs.NewCrashableMem()
	s := open(t, fs)
	s.segments.limit = 3 * large / 2
	batches := []replica.Batch{batchOf(t, 0, 1, large), batchOf(t, 0, 2, large)}
	batches[1].Sync = true
	must(t, s.Write(batches...))

	image := open(t, fs.CrashClone(vfs.CrashCloneCfg{}))
	if image.segments.number != 2 {
		t.Errorf("%d segments, want 2", image.segments.number)
	}
	for _, b := range batches {
		checkHolds(t, image, b)
	}
}

// history writes two epochs, enough for a new log and a flush, prunes the first,
// and skips the third by a snapshot. It returns the last commit that was synced.
func history(t *testing.T, fs vfs.FS, batches []replica.Batch) (synced int, err error) {
	s, err := Open(fs, dir, network, discard)
	if err != nil {
		return 0, err
	}
	defer func() { err = cmp.Or(err, s.Close()) }()
	for i, b := range batches {
		var skip *block.Record
		if i == 3*historyEpoch-1 {
			skip = b.Commits[0].Record
		}
		if err = s.WriteSkipping(skip, b); err != nil {
			return synced, err
		}
		if b.Sync {
			synced = i + 1
		}
		if i == 2*historyEpoch-1 {
			err = s.Retire(batches[historyEpoch-1].Commits[0].Record)
		}
		if err == nil && (i == 2*historyEpoch-1 || skip != nil) {
			err = s.Sweep(t.Context())
		}
		if err != nil {
			return synced, err
		}
	}
	return synced, nil
}

const historyEpoch = 3 // commits

func historyBatches(t *testing.T) (batches []replica.Batch) {
	for i := range 3*historyEpoch + 1 {
		b := batchOf(t, block.Epoch(i/historyEpoch), block.Round(i+1), []int{large, small, small}[i%3])
		b.State = append(b.State, replica.Entry{Key: "bulk", Value: make([]byte, 60<<10)})
		if b.Sync = i%3 != 1; i%historyEpoch == historyEpoch-1 {
			endEpoch(t, &b)
		}
		batches = append(batches, b)
	}
	return batches
}

// The disk fails at each operation in turn: of the first start, of writes,
// flushes, pruning and a skip. The store must say why, and not hang or panic.
// What it leaves must open, with power lost or not, and hold all that was synced.
func TestFailureAtEveryOperation(t *testing.T) {
	batches := historyBatches(t)
	for n := int64(0); ; n++ {
		var left atomic.Int64
		left.Store(n)
		fs := vfs.NewCrashableMem()
		synced, err := history(t, errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
			// Only this one fails, as when room is made a moment later.
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFilePreallocate && left.Add(-1) == -1 {
				return syscall.ENOSPC
			}
			return nil
		})), batches)
		if left.Load() >= 0 {
			if must(t, err); n < 100 {
				t.Errorf("the history has only %d operations", n)
			}
			return
		}
		if !errors.Is(err, syscall.ENOSPC) || !strings.HasPrefix(err.Error(), "the disk of /data is full") || strings.Contains(err.Error(), "\n") {
			t.Fatalf("operation %d: got %v, want one line with the cause", n, err)
		}
		image := fs
		if percent := int(n % 3 * 50); percent < 100 {
			image = fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: rand.New(rand.NewPCG(1, uint64(n)))})
		}
		if !t.Run(fmt.Sprint(n), func(t *testing.T) { checkHistory(t, open(t, image), batches, synced) }) {
			return
		}
	}
}

func checkHistory(t *testing.T, s *Store, batches []replica.Batch, synced int) {
	kept := 0
	if state, err := s.Get("round"); !errors.Is(err, replica.ErrNotFound) {
		must(t, err)
		kept = int(state[0])
	}
	earliest := int(s.Earliest())
	if kept < synced || earliest%historyEpoch != 1 || (kept >= 3*historyEpoch) != (earliest > 3*historyEpoch) {
		t.Fatalf("%d commits were synced, and the store has %d to %d", synced, earliest, kept)
	}
	must(t, s.Sweep(t.Context()))
	for _, b := range batches[earliest-1 : kept] {
		checkHolds(t, s, b)
	}
	for epoch := range block.Epoch(kept / historyEpoch) {
		_, err := s.EpochEnd(epoch)
		must(t, err)
	}
	want := (kept+historyEpoch-1)/historyEpoch - earliest/historyEpoch // one for each epoch that is left
	if files, err := s.segments.list(); err != nil || len(files) != want {
		t.Errorf("commits %d to %d have segments %v: %v", earliest, kept, files, err)
	}
}

// Pebble's Open flushes the log, and by itself would retry that for ever.
func TestOpenOnAFullDiskEnds(t *testing.T) {
	fs, batch := vfs.NewCrashableMem(), batchOf(t, 0, 1, small)
	batch.Sync = true
	must(t, open(t, fs).Write(batch))
	image := fs.CrashClone(vfs.CrashCloneCfg{})
	_, err := Open(errorfs.Wrap(image, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileWrite {
			return syscall.ENOSPC
		}
		return nil
	})), dir, network, discard)
	checkError(t, err, "is full")
	checkHolds(t, open(t, image), batch)
}

// A write is visible in Pebble before its fsync. If that fails, no reader must have had it.
func TestReadersWaitForTheFsync(t *testing.T) {
	var armed atomic.Bool
	syncing, fail := make(chan struct{}), make(chan struct{})
	s := openToFail(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData && armed.Swap(false) {
			close(syncing)
			<-fail
			return syscall.EIO
		}
		return nil
	})))
	old, next := batchOf(t, 0, 1, small), batchOf(t, 0, 2, small)
	endEpoch(t, &next)
	must(t, s.Write(old))
	armed.Store(true)
	var running sync.WaitGroup
	running.Go(func() { checkError(t, s.Write(next), syscall.EIO.Error()) })
	<-syncing
	checkHolds(t, s, old) // these reads do not wait

	snapshot := s.Snapshot()
	readers := []func() error{
		func() error { _, err := s.Block(0, next.Blocks[0].Ref); return err },
		func() error { _, err := s.Commit(2); return err },
		func() error { _, err := s.CertificateUpTo(9); return err },
		func() error { _, err := s.LastEpochEnd(); return err },
		func() error { _, err := snapshot.Get("round"); return err },
		func() error { return snapshot.Scan("", func(string, []byte) error { return nil }) },
	}
	var returned atomic.Int64
	for i, read := range readers {
		running.Go(func() {
			if err := read(); !errors.Is(err, syscall.EIO) {
				t.Errorf("reader %d got %v", i, err)
			}
			returned.Add(1)
		})
	}
	stacks := make([]byte, 1<<20)
	await := runtime.FuncForPC(reflect.ValueOf((*barrier).await).Pointer()).Name()
	release := sync.OnceFunc(func() { close(fail) })
	defer release() // or a test that times out could not close its store
	waittest.Until(t, "every reader to wait or return", func() bool {
		waiting := bytes.Count(stacks[:runtime.Stack(stacks, true)], []byte(await+"("))
		return waiting+int(returned.Load()) >= len(readers)
	})
	release()
	running.Wait()
	must(t, snapshot.Close())
}
