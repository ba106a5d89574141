package node

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// restorer is an application that keeps the objects, and fails on any gap.
type restorer struct {
	mu       sync.Mutex
	last     *block.Record
	restores int
	objects  map[block.Digest]block.Object // as of the latest Restore
}

func (r *restorer) LastApplied(context.Context) (block.Index, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.last == nil {
		return 0, nil
	}
	return r.last.Index, nil
}

func (r *restorer) Apply(_ context.Context, commit *block.Delivery) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.last == nil && commit.Index != 1 || r.last != nil && !commit.Follows(r.last) {
		return fmt.Errorf("commit %d is out of order", commit.Index)
	}
	r.last = commit.Record
	return nil
}

func (r *restorer) Restore(_ context.Context, last *block.Record, objects iter.Seq2[block.Object, error]) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.last, r.restores, r.objects = last, r.restores+1, map[block.Digest]block.Object{}
	for o, err := range objects {
		if err != nil {
			return err
		}
		r.objects[o.ID] = o
	}
	return nil
}

// checkRestored waits until a member's application has gone on from one
// snapshot to the end of an epoch that has yet to start.
func (c *cluster) checkRestored(m *member) {
	c.t.Helper()
	epoch, r := c.members[0].Committee().Epoch+1, m.restorer
	waittest.Until(c.t, "the application to catch up", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.last != nil && r.last.Epoch > epoch
	})
	c.members[0].waitForEpoch(epoch + 1)
	got, err := m.store.EpochEnd(epoch)
	must(c.t, err)
	want, err := c.members[0].store.EpochEnd(epoch)
	must(c.t, err)
	r.mu.Lock()
	defer r.mu.Unlock()
	if got.Record().Digest != want.Record().Digest || r.restores != 1 {
		c.t.Errorf("after %d restores, epoch %d ends in %+v, want %+v", r.restores, epoch, got.Record(), want.Record())
	}
}

func keepNothing(c *home.Config) { c.Storage.Retention = 0 }

func (m *member) waitForPruning(past block.Index) {
	m.t.Helper()
	waittest.Until(m.t, "pruning", func() bool { return m.Status().EarliestIndex > past })
}

func TestNewcomerTakesASnapshot(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 7)
	c.genesis.Protocol.EpochMillis = 400
	outsiders := c.outsiders(4)
	newcomer, archive, plain := outsiders[0], outsiders[1], outsiders[2]
	newcomer.restorer, archive.restorer, archive.dir.Config.Storage.Archive = &restorer{}, &restorer{}, true
	alice, bob := c.newPayer(1, 3000), c.newPayer(2, 0) // several parts
	c.start(c.members[:4]...)
	m, count := c.members[0], bob.sign(ledger.Increment{})
	alice.send(m, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(0)), client.Checkpointed)
	bob.send(m, count, client.Checkpointed)
	m.waitForEpoch(m.Committee().Epoch + 3)

	c.start(outsiders...)
	c.checkRestored(newcomer)
	if owner := newcomer.restorer.objects[c.coin(0).ID].Owner; owner != bob.Address() || len(newcomer.restorer.objects) < 3000 {
		t.Errorf("the application got %d objects, and the coin is %s's", len(newcomer.restorer.objects), owner)
	}
	if _, err := newcomer.client().Commits(bob.ctx, 1, 1); !errors.Is(err, client.ErrPruned) {
		t.Errorf("a skipped commit: %v", err)
	}
	if page, err := newcomer.client().Commits(bob.ctx, newcomer.Status().EarliestIndex, 1); err != nil || len(page) != 1 {
		t.Errorf("the earliest commit: %v, %v", page, err)
	}
	// It has run, and the newcomer cannot know whether it failed.
	if status, err := newcomer.SubmitSigned(bob.ctx, count.Bytes, client.Final); !errors.Is(err, client.ErrPruned) || status.Final {
		t.Errorf("a replay of a skipped transaction: %+v, %v", status, err)
	}
	_, pruned := newcomer.client().SubmitSigned(bob.ctx, count.Bytes, client.Final)
	checkCode(t, pruned, http.StatusGone, client.CodePruned)
	for _, replayer := range []*member{archive, plain} {
		replayer.waitForEpoch(m.Committee().Epoch)
		if earliest := replayer.Status().EarliestIndex; earliest != 1 {
			t.Errorf("a node that must replay starts at commit %d", earliest)
		}
		replayer.stop()
	}

	// An application that starts from nothing is restored from the node's own disk.
	newcomer.stop()
	newcomer.restorer = &restorer{}
	c.start(newcomer)
	c.checkRestored(newcomer)
	alice.send(newcomer, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(1)), client.Final)
	if got := bob.balance(newcomer); got != 2*coinValue || newcomer.value(ledger.CounterID()) != 1 {
		t.Errorf("the recipient has %d, and the count is %d", got, newcomer.value(ledger.CounterID()))
	}
}

func TestRestartInTheEpochAfterASnapshot(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.genesis.Protocol.EpochMillis = 200
	m, newcomer := c.members[0], c.outsiders(2)[0]
	newcomer.restorer = &restorer{}
	c.start(c.members[:2]...)
	m.waitForEpoch(3)
	c.members[1].stop() // the network stands still, so the newcomer lacks the commit that opens its epoch
	c.start(newcomer)
	newcomer.waitForPruning(1)
	earliest := newcomer.Status().EarliestIndex
	newcomer.stop()
	c.start(newcomer, c.members[1])
	if got := newcomer.Status().EarliestIndex; got != earliest {
		t.Errorf("history started at commit %d, and after a restart at %d", earliest, got)
	}
	c.checkRestored(newcomer)
}

func TestValidatorAwayPastTheRetentionReturnsBySnapshot(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5, keepNothing)
	c.genesis.Protocol.EpochMillis = 400
	away, plain := c.members[3], c.outsiders(4)[0]
	away.restorer = &restorer{}
	c.start(c.members[:4]...)
	away.waitForRound(5)
	away.stop()
	for _, m := range c.members[:3] {
		m.waitForPruning(away.restorer.last.Index + 50)
	}
	c.start(away)
	c.checkRestored(away)
	c.start(plain)
	waittest.Until(t, "the reason why a node is stuck", func() bool { return errors.Is(plain.Ready(), errNoRestore) })
	if tip := plain.Status().CommitIndex; tip != 0 {
		t.Errorf("a node whose application cannot skip is at commit %d", tip)
	}
	c.members[2].stop() // the quorum now needs the one that was away
	c.checkAgreement(submit("back", 5, away), 10, c.members[:2]...)
}

func TestPruningFreesTheDiskAndWaitsForTheApplication(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, keepNothing)
	c.genesis.Protocol.EpochMillis = 200
	m, alice := c.members[0], c.newPayer(1, 1)
	m.app.stallAfter(0)
	c.start(m)
	tx := alice.sign(ledger.Merge{}, c.coin(0))
	ran := alice.send(m, tx, client.Checkpointed).CommitIndex
	for range 20 {
		status, _, answer := m.request(http.MethodPost, "/v1/transactions?wait=final", strings.Repeat("x", 100<<10))
		if status != http.StatusOK {
			t.Fatal(answer)
		}
	}
	segments := func() []os.DirEntry {
		files, err := os.ReadDir(filepath.Join(m.dir.DataDir(), "segments"))
		must(t, err)
		return files
	}
	m.waitForEpoch(m.Committee().Epoch + 3)
	if last, err := m.pruner.LastExpired(); last != nil || err != nil || m.Status().EarliestIndex != 1 || len(segments()) == 0 {
		t.Fatalf("pruning does not wait for the application: %+v, %v", last, err)
	}

	m.app.resume()
	waittest.Until(t, "the segments and the receipt to go", func() bool {
		_, err := fpc.ReadReceipt(m.store, tx.Digest)
		return len(segments()) == 0 && errors.Is(err, fpc.ErrNotFound)
	})
	if status, _, answer := m.request(http.MethodGet, fmt.Sprint("/v1/commits/stream?from=", ran), ""); status != http.StatusGone {
		t.Errorf("a pruned commit: %d %s", status, answer)
	}
	if r, err := m.peers.ServeRecords(ran); err != nil || len(r.Records) > 0 || r.Earliest <= ran {
		t.Errorf("a peer that asks for pruned records gets %+v, %v", r, err)
	}
	m.stop()
	c.start(m)
	ends, err := m.peers.ServeEpochs(0)
	must(t, err)
	if len(ends) < 3 || !slices.ContainsFunc(m.app.history(), func(d *block.Delivery) bool { return d.Digest == ends[0].Record().Digest }) {
		t.Errorf("%d epochs' last certificates are left", len(ends))
	}
	m.waitForEpoch(m.Committee().Epoch + 1)
}
