package store

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const epochCommits = 100

// writeEpoch writes commits with certificates, the first with a large block.
func writeEpoch(t *testing.T, s *Store, epoch block.Epoch) (last replica.Batch) {
	for i := range block.Round(epochCommits) {
		size := maxInlineBytes / 2
		if i == 0 {
			size = large
		}
		last = batchOf(t, epoch, block.Round(epoch)*epochCommits+i+1, size)
		last.Certificates = []*block.Certificate{{Records: []*block.Record{last.Commits[0].Record}}}
		if i == epochCommits-1 {
			endEpoch(t, &last)
		}
		must(t, s.Write(last))
	}
	return last
}

func tableBytes(s *Store) (sum int64) {
	for _, level := range s.db.ds.DB.Metrics().Levels {
		sum += level.TablesSize
	}
	return sum
}

func TestPruningFreesSpaceAndSurvivesACrash(t *testing.T) {
	fs := vfs.NewCrashableMem()
	s := open(t, fs)
	var ends []replica.Batch
	for epoch := range block.Epoch(3) {
		ends = append(ends, writeEpoch(t, s, epoch))
	}
	must(t, s.db.ds.DB.Flush())
	before := tableBytes(s)
	must(t, s.Retire(ends[1].Commits[0].Record))
	must(t, s.Write(replica.Batch{Sync: true}))
	if r, err := replica.ServeCommits(s, 1); err != nil || len(r.Commits) > 0 {
		t.Errorf("retired commits are served: %d, %v", len(r.Commits), err)
	}
	crashed := fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rand.New(rand.NewPCG(1, 2))})
	writeFile(t, crashed, s.segments.path(9), []byte("an orphan"))

	for _, s := range []*Store{s, open(t, crashed)} {
		must(t, s.Sweep(t.Context()))
		if files, err := s.segments.list(); err != nil || !slices.Equal(files, []uint64{3}) {
			t.Errorf("segments %v are left: %v", files, err)
		}
		if after := tableBytes(s); after > before/2 || s.Earliest() != 2*epochCommits+1 {
			t.Errorf("%d bytes of %d are left, from commit %d on", after, before, s.Earliest())
		}
		if _, err := s.Block(1, ends[1].Blocks[0].Ref); !errors.Is(err, replica.ErrNotFound) {
			t.Errorf("a pruned block: %v", err)
		}
		_, err := s.Delivery(s.Earliest())
		must(t, err)
		checkHolds(t, s, ends[2])
		for epoch, want := range ends {
			end, err := s.EpochEnd(block.Epoch(epoch))
			if must(t, err); end.Record().Digest != want.Commits[0].Digest {
				t.Errorf("epoch %d ends with commit %d", epoch, end.Record().Index)
			}
		}
		if first, err := s.CertificateFrom(1); err != nil || first.Record().End == nil {
			t.Errorf("a pruned certificate is left: %v", err)
		}
	}
}

func TestSweepSparesTheOpenSegment(t *testing.T) {
	s := open(t, vfs.NewMem())
	end, next := writeEpoch(t, s, 0), batchOf(t, 1, epochCommits+1, large)
	must(t, s.WriteSkipping(end.Commits[0].Record, next))
	must(t, s.Sweep(t.Context()))
	checkHolds(t, s, next)
	if _, err := s.Commit(epochCommits); !errors.Is(err, replica.ErrNotFound) {
		t.Errorf("a skipped commit: %v", err)
	}
}
