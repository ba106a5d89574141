package wallet

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestRetryPaysOnceWhereverItWasInterrupted(t *testing.T) {
	for name, coins := range map[string][]uint64{"one coin": {1000}, "merges first": slices.Repeat([]uint64{1}, 600)} {
		resumed := 0
		for steps := 0; ; steps++ {
			u := newUser(t)
			n := newNetwork(t, "net", u.address, coins...)
			if !u.sendCut(550, n, steps) {
				break
			}
			sent := n.balance(bob) > 0
			r, err := u.send(550, n)
			if err != nil || n.balance(bob) != 550 || sent && !r.Resumed || r.Resumed != u.heard("went through") {
				t.Fatalf("%s, cut at %d: %v; paid %d; resumed %t; notes %q", name, steps, err, n.balance(bob), r.Resumed, u.notes)
			}
			if r.Resumed {
				resumed++
			}
			if r, err := u.send(10, n); err != nil || r.Resumed || n.balance(bob) != 560 {
				t.Fatalf("%s, cut at %d: the next payment gave %+v and %v", name, steps, r, err)
			}
		}
		if resumed == 0 {
			t.Errorf("%s: nothing was resumed", name)
		}
	}
}

func TestAnotherPaymentFinishesTheInterruptedOneFirst(t *testing.T) {
	for steps := 0; ; steps++ {
		u := newUser(t)
		n := newNetwork(t, "net", u.address, 100)
		if !u.sendCut(30, n, steps) {
			return
		}
		want, signed := uint64(7), u.pending(n) != nil
		if signed {
			want += 30
		}
		if _, err := u.send(7, n); err != nil || n.balance(bob) != want || u.heard("payment of 30") != signed {
			t.Fatalf("cut at %d: %v; paid %d, want %d; notes %q", steps, err, n.balance(bob), want, u.notes)
		}
	}
}

func TestCommandsAtOnceTakeTurns(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	alias := &user{t: t, path: filepath.Join(t.TempDir(), "link")}
	check(t, os.Symlink(u.path, alias.path))
	var wg sync.WaitGroup
	for _, sender := range slices.Repeat([]*user{u, alias}, 4) {
		wg.Go(func() {
			if _, err := sender.send(5, n); err != nil {
				t.Error(err)
			}
		})
	}
	if wg.Wait(); n.balance(bob) != 40 {
		t.Errorf("eight payments of 5 paid %d", n.balance(bob))
	}
}

// slow never has a checkpoint in time.
type slow struct{ *network }

func (s slow) Transaction(ctx context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error) {
	if wait == client.Checkpointed {
		return client.TxStatus{}, context.DeadlineExceeded
	}
	return s.network.Transaction(ctx, digest, wait)
}

// lagging shows the past, and passes transactions on.
type lagging struct {
	*network
	past *network
}

func (l lagging) Status(ctx context.Context) (client.Status, error) { return l.past.Status(ctx) }

func (l lagging) Objects(ctx context.Context, owner block.Address) ([]block.Object, error) {
	return l.past.Objects(ctx, owner)
}

func TestStaleCoinsAreNotSpentAgain(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	stale := lagging{n, newNetwork(t, "net", u.address, 100)}
	for i, nodes := range [][]Node{{slow{n}}, {stale, n}, {stale, n}} {
		if r, err := u.send(10, nodes...); err != nil || r.Resumed || n.balance(bob) != 10*uint64(i+1) {
			t.Fatalf("payment %d gave %+v and %v", i, r, err)
		}
	}
	if b, err := ReadBalance(t.Context(), u.path, Config{Nodes: []Node{stale, n}}); err != nil || b.Balance != 70 {
		t.Errorf("got %+v and %v", b, err)
	}
}

func TestOnlyADeadTransactionLeavesTheJournal(t *testing.T) {
	for _, c := range []struct {
		refusal error
		epoch   block.Epoch
		dead    bool
	}{
		{client.ErrExpired, lifetime + 1, true}, {client.ErrSpent, 0, true}, {client.ErrNoInput, 1, true}, {client.ErrPruned, 1, true},
		{client.ErrNoInput, 0, false}, {client.ErrConflict, 1, false}, {client.ErrBusy, 1, false},
	} {
		u := newUser(t)
		n := newNetwork(t, "net", u.address, 100)
		u.strand(30, n)
		n.refusal, n.epoch = c.refusal, c.epoch
		u.sendCut(30, n, 12)
		if forgotten := u.pending(n) == nil; forgotten != c.dead {
			t.Errorf("%v in epoch %d: forgotten is %t", c.refusal, c.epoch, forgotten)
		}
	}
}

// refusing calls every submission spent, even of a transaction that has run.
type refusing struct{ *network }

func (refusing) SubmitSigned(context.Context, []byte, client.Stage) (client.TxStatus, error) {
	return client.TxStatus{}, client.ErrSpent
}

func TestATransactionIsNotKilledByItself(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	u.strand(30, n)
	check(t, n.execute(u.pending(n).Bytes))
	if r, err := u.send(30, refusing{n}, n); err != nil || !r.Resumed || n.balance(bob) != 30 {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestEachNetworkHasItsOwnJournal(t *testing.T) {
	u := newUser(t)
	one, other := newNetwork(t, "one", u.address, 100), newNetwork(t, "other", u.address, 100)
	u.strand(30, one)
	if r, err := u.send(30, other); err != nil || r.Resumed {
		t.Fatalf("got %+v and %v", r, err)
	}
	if r, err := u.send(30, &cut{one, 2, func() {}}, other, one); err != nil || !r.Resumed || one.balance(bob) != 30 || other.balance(bob) != 30 {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestMistakesSignNothing(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 60, 40)
	for amount, want := range map[uint64]string{0: "the amount is 0", 101: "the balance is 100", 1 << 63: "give 1 to"} {
		if _, err := u.send(amount, n); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("amount %d gave %v", amount, err)
		}
	}
	for _, text := range []string{"", "bob", bob.String()[2:], strings.Repeat("0", 64), "02" + strings.Repeat("0", 62)} {
		if _, err := ParseAddress(text); err == nil {
			t.Errorf("%q is an address", text)
		}
	}
	if len(n.txs) > 0 || u.pending(n) != nil {
		t.Error("something was signed")
	}
	check(t, os.WriteFile(journalPath(u.path, u.address, n.id), []byte(`{"pending":{"bytes":"AA=="}}`), 0o600))
	if _, err := u.send(1, n); err == nil || len(n.txs) > 0 {
		t.Errorf("a damaged journal gave %v", err)
	}
}

func TestAFailureIsReportedOnce(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address)
	_, err := u.do(t.Context(), func(w *Wallet) (Receipt, error) { return w.Draw(t.Context(), 1e7) }, n)
	if err == nil || !strings.Contains(err.Error(), "at most") || u.pending(n) != nil {
		t.Errorf("got %v", err)
	}
}

func TestKeyFile(t *testing.T) {
	u := newUser(t)
	if info, err := os.Stat(u.path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v and %v", info, err)
	}
	if _, err := Create(u.path); err == nil {
		t.Error("a key was replaced")
	}
	text, err := os.ReadFile(u.path)
	check(t, err)
	check(t, os.WriteFile(u.path, []byte("\uFEFF"+strings.ReplaceAll(string(text), "\n", "\r\n")), 0o600))
	if key, err := ReadKey(u.path); err != nil || key.Address() != u.address {
		t.Errorf("an edited file gave %v", err)
	}
	check(t, os.WriteFile(u.path, []byte(strings.Replace(string(text), u.address.String(), bob.String(), 1)), 0o600))
	if _, err := ReadKey(u.path); err == nil {
		t.Error("a seed that does not fit the address was accepted")
	}
}
