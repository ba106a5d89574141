package tracker

import (
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// fixture is a tracker on a real store, with one coin, and a transfer of it.
type fixture struct {
	*Tracker
	t       *testing.T
	genesis *genesis.Genesis
	full    bool
	coin    block.Object
	signed  ledger.Signed
	result  *block.Result
}

func newFixture(t *testing.T) *fixture {
	key, self := ledger.NewKey([32]byte{1}), block.NewSigner([32]byte{2}).ID()
	f := &fixture{t: t, genesis: genesis.New("test", time.Now(), []block.Member{{ID: self, Stake: 1}})}
	f.genesis.Ledger.Accounts = []genesis.Account{{Address: key.Address(), Amount: 5}}
	disk, err := store.Open(vfs.Default, t.TempDir(), f.genesis.ID(), slog.New(slog.DiscardHandler))
	f.must(err)
	t.Cleanup(func() { f.must(disk.Close()) })
	machine, state := ledger.New(f.genesis), fpc.NewState(disk)
	if err := fpc.Found(state, machine); err != nil {
		t.Fatal(err)
	}
	f.must(disk.Write(replica.Batch{State: state.Drain()}))
	f.Tracker = New(Config{Machine: machine, Store: disk.Reader, Self: self, Enqueue: func(share.Client, []block.Tx) error {
		if f.full {
			return pool.ErrFull
		}
		return nil
	}})
	f.enter(0)
	f.coin, err = f.Object(t.Context(), fpc.NewObjectID(f.genesis.ID(), 0))
	f.must(err)
	moved := f.coin
	moved.Version, moved.Owner = 2, block.Address{7}
	f.signed = ledger.Tx{Network: f.genesis.ID(), LastEpoch: 1, Coins: []block.Input{f.coin.Input}, Op: ledger.Transfer{To: moved.Owner}}.Sign(key)
	f.result = &block.Result{Tx: f.signed.Digest, Spent: []block.Input{f.coin.Input}, Outputs: []block.Object{moved}}
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) enter(epoch block.Epoch) {
	c, err := block.NewCommittee(f.genesis.ID(), epoch, f.genesis.Validators)
	f.must(err)
	f.Apply(&replica.Effects{Committee: c})
}

func (f *fixture) submit() (*Watch, error) {
	tx, err := block.NewTx(block.KindSigned, f.signed.Bytes)
	f.must(err)
	return f.Submit(f.t.Context(), client.Final, []block.Tx{tx})
}

// expect gives a notice, and checks the watch and who has the coin in the final state.
func (f *fixture) expect(w *Watch, n fpc.Notice, stage client.Stage, over bool, owner block.Address) {
	f.t.Helper()
	n.Tx = f.signed.Digest
	f.Apply(&replica.Effects{Notices: []fpc.Notice{n}})
	if states, got := w.States(); states[0].Stage != stage || got != over {
		f.t.Errorf("after %s it is %q and the wait is over: %t; want %q and %t", n.Stage, states[0].Stage, got, stage, over)
	}
	if o, err := f.Object(f.t.Context(), f.coin.ID); err != nil || o.Owner != owner {
		f.t.Errorf("after %s the coin is %+v, %v", n.Stage, o, err)
	}
	for _, a := range []block.Address{f.coin.Owner, f.result.Outputs[0].Owner} {
		if page, err := f.Objects(f.t.Context(), a, block.Digest{}, 1); err != nil || (len(page.Objects) == 1) != (a == owner) {
			f.t.Errorf("after %s, %s has %+v, %v", n.Stage, a, page, err)
		}
	}
}

func TestAWaitForFinalOutlastsARevert(t *testing.T) {
	f := newFixture(t)
	w, err := f.submit()
	f.must(err)
	f.expect(w, fpc.Notice{Stage: fpc.Executed, Result: f.result}, client.Executed, false, f.coin.Owner)
	f.expect(w, fpc.Notice{Stage: fpc.Reverted}, client.Pending, false, f.coin.Owner)
	f.enter(1)
	f.expect(w, fpc.Notice{Stage: fpc.Final, Result: f.result}, client.Final, true, block.Address{7})
	w.Close()
	f.Apply(&replica.Effects{Deliver: []*block.Delivery{{Record: &block.Record{Index: 1}, Results: []*block.Result{f.result}}}})
	if tracked, final := f.Size(); tracked+final != 0 {
		t.Errorf("%d entries and %d results outlive the checkpoint", tracked, final)
	}
}

func TestADropOfAnExecutedTransactionShowsAfterItsRevert(t *testing.T) {
	f := newFixture(t)
	w, err := f.submit()
	f.must(err)
	f.expect(w, fpc.Notice{Stage: fpc.Executed, Result: f.result}, client.Executed, false, f.coin.Owner)
	f.expect(w, fpc.Notice{Stage: fpc.Dropped, Err: fpc.ErrConflict}, client.Executed, false, f.coin.Owner)
	f.expect(w, fpc.Notice{Stage: fpc.Reverted}, client.Dropped, true, f.coin.Owner)
}

func TestNothingStaysPendingForEver(t *testing.T) {
	f := newFixture(t)
	f.full = true
	if _, err := f.submit(); !errors.Is(err, pool.ErrFull) || len(f.entries) != 0 {
		t.Errorf("a full pool gave %v, and left %d entries", err, len(f.entries))
	}
	f.full = false
	w, err := f.submit()
	f.must(err)
	f.enter(2)
	if states, over := w.States(); !over || !errors.Is(states[0].Err, fpc.ErrExpired) {
		t.Errorf("after its last epoch it is %+v", states[0])
	}
}

func TestOnlyTheLatestDropsAreKept(t *testing.T) {
	f := newFixture(t)
	for i := range maxDropped + 10 {
		f.Apply(&replica.Effects{Notices: []fpc.Notice{{Tx: block.Digest{byte(i), byte(i >> 8)}, Stage: fpc.Dropped, Err: fpc.ErrSpent}}})
	}
	if tracked, _ := f.Size(); tracked != maxDropped {
		t.Errorf("%d drops are kept, want %d", tracked, maxDropped)
	}
}
