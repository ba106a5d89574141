package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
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
	batches := []replica.Batch{batchOf(t, 0, 1, large), batchOf(t, 0, 2, large)}
	batches[1].Sync = true
	must(t, s.segments.rotate())
	s.segments.size = segmentBytes - len(batches[0].Blocks[0].Bytes())
	must(t, s.Write(batches...))

	image := open(t, fs.CrashClone(vfs.CrashCloneCfg{}))
	if image.segments.number != 2 {
		t.Errorf("%d segments, want 2", image.segments.number)
	}
	for _, b := range batches {
		checkHolds(t, image, b)
	}
}

func TestDamagedSegmentIsAnError(t *testing.T) {
	batch := batchOf(t, 0, 1, large)
	body := batch.Blocks[0].Bytes()
	flipped := slices.Clone(body)
	flipped[len(body)/2] ^= 1
	for want, content := range map[string][]byte{"fails its checksum": flipped, "ends before byte": body[:len(body)-1], "0000000001.seg": nil} {
		fs := vfs.NewMem()
		s := open(t, fs)
		must(t, s.Write(batch))
		must(t, fs.Remove(s.segments.path(1)))
		if content != nil {
			writeFile(t, fs, s.segments.path(1), content)
		}
		_, served := s.Block(0, batch.Blocks[0].Ref)
		_, delivered := s.Delivery(1)
		_, recovered := rounds(s, committee(t, 0), 0)
		for _, err := range []error{served, delivered, recovered} {
			checkError(t, err, want)
			if errors.Is(err, replica.ErrNotFound) {
				t.Errorf("damage passes for a block that was never stored: %v", err)
			}
		}
	}
}

func TestFailedSegmentWriteStoresNothing(t *testing.T) {
	var full atomic.Bool
	s := open(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if full.Load() && strings.HasSuffix(op.Path, segmentSuffix) {
			return syscall.ENOSPC
		}
		return nil
	})))
	must(t, s.Write(batchOf(t, 0, 1, large)))
	full.Store(true)
	if err := s.Write(batchOf(t, 0, 2, small), batchOf(t, 0, 3, large)); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v, want the cause", err)
	}
	if _, err := s.Commit(2); !errors.Is(err, replica.ErrNotFound) {
		t.Errorf("part of the failed write was applied: %v", err)
	}
}
