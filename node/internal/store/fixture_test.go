package store

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	dir = "/data"
	// Sizes of a transaction that put its block into Pebble, and into a segment.
	small, large = 100, maxInlineBytes + 1
)

var (
	network = block.Digest{7}
	signer  = block.NewSigner([32]byte{1})
	discard = slog.New(slog.DiscardHandler)
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func open(t *testing.T, fs vfs.FS) *Store {
	t.Helper()
	s, err := Open(fs, dir, network, discard)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// openToFail is open for a store whose failure Close will repeat.
func openToFail(t *testing.T, fs vfs.FS) *Store {
	t.Helper()
	s, err := Open(fs, dir, network, discard)
	must(t, err)
	t.Cleanup(func() {
		if err := s.Close(); err == nil {
			t.Error("the store has not failed")
		}
	})
	return s
}

func committee(t *testing.T, epoch block.Epoch) *block.Committee {
	c, err := block.NewCommittee(network, epoch, []block.Member{{ID: signer.ID(), Stake: 1}})
	must(t, err)
	return c
}

// batchOf returns a block of a round, the commit of that index which delivers
// it, and a state entry that names the round.
func batchOf(t *testing.T, epoch block.Epoch, round block.Round, size int) replica.Batch {
	tx, err := block.NewTx(block.KindData, bytes.Repeat([]byte{byte(round)}, size))
	must(t, err)
	b, err := signer.Sign(committee(t, epoch), block.Draft{Round: round, Parents: []block.Ref{{Round: round - 1}}, Txs: []block.Tx{tx}})
	must(t, err)
	refs := []block.Ref{b.Ref}
	record := block.Record{Index: block.Index(round), Epoch: epoch, Leader: b.Ref, BlocksRoot: block.BlocksRoot(refs)}.Seal()
	return replica.Batch{
		Blocks: []block.Verified{b}, Commits: []block.Commit{{Record: record, Blocks: refs}},
		State: []replica.Entry{{Key: "round", Value: []byte{byte(round)}}},
	}
}

// endEpoch makes a batch's commit the last of its epoch.
func endEpoch(t *testing.T, b *replica.Batch) {
	c := &b.Commits[0]
	c.End = &block.EpochEnd{Committee: committee(t, c.Epoch).Members()}
	c.Record = c.Seal()
	b.Certificates, b.Sync = []*block.Certificate{{Records: []*block.Record{c.Record}}}, true
}

func checkHolds(t *testing.T, s *Store, batch replica.Batch) {
	t.Helper()
	want := batch.Commits[0]
	d, err := s.Delivery(want.Index)
	must(t, err)
	if d.Digest != want.Digest || len(d.Blocks) != 1 || !bytes.Equal(d.Blocks[0].Bytes(), batch.Blocks[0].Bytes()) {
		t.Errorf("commit %d is not what was written", want.Index)
	}
}

func rounds(s *Store, c *block.Committee, above block.Round) (rounds []block.Round, err error) {
	err = s.Blocks(c, above, func(b block.Verified) error { rounds = append(rounds, b.Round); return nil })
	return rounds, err
}

func writeFile(t *testing.T, fs vfs.FS, path string, content []byte) {
	f, err := fs.Create(path, vfs.WriteCategoryUnspecified)
	must(t, err)
	_, err = f.Write(bytes.Clone(content)) // under the race detector it scribbles on its argument
	must(t, err)
	must(t, f.Close())
}
