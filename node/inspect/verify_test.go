package inspect

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func checkSound(t *testing.T, h *home.Home) *Report {
	t.Helper()
	report, err := Verify(t.Context(), h)
	if must(t, err); len(report.Damage) > 0 {
		t.Fatalf("sound data has damage: %q", report.Damage)
	}
	return report
}

func checkDamage(t *testing.T, h *home.Home, want string) {
	t.Helper()
	report, err := Verify(t.Context(), h)
	if must(t, err); len(report.Damage) == 0 || !strings.Contains(report.Damage[0], want) {
		t.Errorf("got damage %q, want first %q", report.Damage, want)
	}
}

func TestVerify(t *testing.T) {
	t.Parallel()
	h := newHomes(t, 1)[0]
	h.Genesis.Protocol.EpochMillis = 300
	var ran block.Index
	run(t, []*home.Home{h}, func(n *node.Node) {
		_, err := n.Submit(largeData)
		must(t, err)
		ran = spend(t, n, h.Genesis, 0).CommitIndex
		waittest.Until(t, "two epochs", func() bool { return n.Committee().Epoch >= 2 })
		spend(t, n, h.Genesis, 1)
	})
	all := readAll(t, h) // which also moves the log into a table
	report := checkSound(t, h)
	var sum Epoch
	for _, e := range report.Epochs {
		sum.Blocks, sum.Commits, sum.Certificates = sum.Blocks+e.Blocks, sum.Commits+e.Commits, sum.Certificates+e.Certificates
	}
	if want := (Epoch{Blocks: len(all.Blocks), Commits: len(all.Commits), Certificates: len(all.Certificates)}); sum != want ||
		len(report.Epochs) < 3 || int(report.CommitIndex) != len(all.Commits) || report.Objects < 2 || report.Epochs[0].SignedRound != report.Epochs[0].LastRound {
		t.Errorf("got %+v, want %+v in all", report, want)
	}
	checkSound(t, rewrite(t, h, all))

	for pattern, want := range map[string]string{"pebble/*.sst": ".sst: ", "segments/*.seg": ".seg: the block at byte 0 fails its checksum", "synced": "one number twice"} {
		t.Run(pattern, func(t *testing.T) {
			damaged := copyHome(t, h)
			paths, err := filepath.Glob(filepath.Join(damaged.DataDir(), pattern))
			must(t, err)
			content, err := os.ReadFile(paths[0])
			must(t, err)
			content[len(content)/2] ^= 1
			must(t, os.WriteFile(paths[0], content, 0o600))
			checkDamage(t, damaged, want)
		})
	}

	first, tip, id := all.Commits[0], len(all.Commits), coin(h.Genesis, 0).ID
	setState := func(b *replica.Batch, prefix string, value []byte) {
		for _, e := range b.State {
			if strings.HasPrefix(e.Key, prefix) {
				b.State = append(b.State, replica.Entry{Key: e.Key, Value: value})
			}
		}
	}
	for want, spoil := range map[string]func(b *replica.Batch){
		fmt.Sprintf("epoch 0: commit 1: its block %s is not stored", first.Blocks[0]): func(b *replica.Batch) { b.Blocks = b.Blocks[1:] },
		"epoch 0: commit 3: not stored":                                               func(b *replica.Batch) { b.Commits = slices.Delete(b.Commits, 2, 3) },
		"epoch 0: commit 1 does not follow": func(b *replica.Batch) {
			record := *first.Record
			record.Previous[0]++
			b.Commits[0].Record = record.Seal()
		},
		"epoch 0: commit 1: its blocks are not those that its leader delivers": func(b *replica.Batch) {
			record := *first.Record
			record.BlocksRoot = block.BlocksRoot(nil)
			b.Commits[0] = block.Commit{Record: record.Seal()}
		},
		fmt.Sprintf("commit %d: its certificate", all.Certificates[0].Record().Index): func(b *replica.Batch) {
			b.Certificates[0] = &block.Certificate{Records: b.Certificates[0].Records}
		},
		"the last certificate of epoch 0": func(b *replica.Batch) {
			end := slices.IndexFunc(b.Certificates, func(c *block.Certificate) bool { return c.Record().End != nil })
			b.Certificates[end] = &block.Certificate{Records: b.Certificates[end].Records}
		},
		fmt.Sprintf("commit %d: its results", ran):   func(b *replica.Batch) { setState(b, "ie", []byte{}) },
		fmt.Sprintf("commit %d: transaction ", ran):  func(b *replica.Batch) { setState(b, "it", nil) },
		"does not have the certified digest":         func(b *replica.Batch) { setState(b, "is", []byte("other")) },
		fmt.Sprintf("object %s is not what the", id): func(b *replica.Batch) { setState(b, "xo"+string(id[:]), nil) },
		fmt.Sprintf("the chain ends at %d", tip):     func(b *replica.Batch) { setState(b, "progress", make([]byte, 24)) },
		"the locks at key": func(b *replica.Batch) {
			b.State = append(b.State, replica.Entry{Key: "fl12345678", Value: []byte{1}})
		},
	} {
		b := replica.Batch{Blocks: all.Blocks, Commits: slices.Clone(all.Commits), Certificates: slices.Clone(all.Certificates), State: slices.Clone(all.State)}
		spoil(&b)
		checkDamage(t, rewrite(t, h, b), want)
	}
}

// barren is a machine with no first objects.
type barren struct{ fpc.Machine }

func (barren) Genesis() []block.Object { return nil }

func TestDataOfAnotherMachineIsNotDamage(t *testing.T) {
	t.Parallel()
	h := newHomes(t, 1)[0]
	n, err := node.Start(h, node.Options{Machine: barren{ledger.New(h.Genesis)}})
	must(t, err)
	waittest.Until(t, "a commit", func() bool { return n.Status().CommitIndex > 0 })
	must(t, n.Close())
	checkSound(t, h)
	if _, err := node.Start(h, node.Options{}); err == nil || !strings.Contains(err.Error(), "another state machine") || strings.Contains(err.Error(), "damaged") {
		t.Errorf("the ledger on another machine's data: %v", err)
	}
}

func TestPrunedDataIsSound(t *testing.T) {
	t.Parallel()
	h := newHomes(t, 1)[0]
	h.Genesis.Protocol.EpochMillis, h.Config.Storage.Retention = 100, 0
	run(t, []*home.Home{h}, func(n *node.Node) {
		spend(t, n, h.Genesis, 0)
		waittest.Until(t, "pruning", func() bool { return n.Status().EarliestIndex > 1 })
	})
	if report := checkSound(t, h); report.Epochs[0].Epoch == 0 || report.EarliestIndex == 1 {
		t.Errorf("nothing is pruned: %+v", report)
	}
	if _, err := Export(t.Context(), h, Range{Epoch: new(block.Epoch), From: 1, To: 5}); err == nil || !strings.Contains(err.Error(), "epoch 0 is pruned") {
		t.Errorf("exporting a pruned epoch: %v", err)
	}
}
