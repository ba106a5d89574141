package wallet

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func sendOnce(ctx context.Context, id string, amount uint64) func(*Wallet) (Receipt, error) {
	return func(w *Wallet) (Receipt, error) {
		return w.Once(id, func() (Receipt, error) { return w.Send(ctx, bob, amount) })
	}
}

func (u *user) sendOnce(id string, amount uint64, nodes ...Node) (Receipt, error) {
	ctx, cancel := context.WithTimeout(u.t.Context(), time.Minute)
	defer cancel()
	return u.do(ctx, sendOnce(ctx, id, amount), nodes...)
}

func (u *user) finish(nodes ...Node) (Receipt, error) {
	ctx, cancel := context.WithTimeout(u.t.Context(), time.Minute)
	defer cancel()
	return u.do(ctx, func(w *Wallet) (Receipt, error) { return w.Finish(ctx) }, nodes...)
}

func (u *user) outcomes() (outcomes []Outcome) {
	records, err := Receipts(u.path)
	check(u.t, err)
	for _, r := range records {
		outcomes = append(outcomes, r.Status)
	}
	return outcomes
}

func TestAnIDPaysOnceWhereverItWasInterrupted(t *testing.T) {
	for steps, done := 0, false; !done; steps++ {
		u := newUser(t)
		n := newNetwork(t, "net", u.address, 100)
		ctx, kill := context.WithCancel(t.Context())
		_, err := u.do(ctx, sendOnce(ctx, "a", 30), &cut{n, steps, kill})
		kill()
		done = err == nil
		if unknown, ok := errors.AsType[Unfinished](err); ok && unknown.Digest != u.pending(n).digest() {
			t.Errorf("cut at %d: %v", steps, err)
		}
		// An equal payment under another ID comes in between, and finishes the first.
		for _, id := range []string{"b", "a", "a", "b"} {
			_, err := u.sendOnce(id, 30, n)
			check(t, err)
		}
		if _, err := u.sendOnce("a", 31, n); !errors.Is(err, ErrIDReused) || n.balance(bob) != 60 || !slices.Equal(u.outcomes(), []Outcome{Final, Final}) {
			t.Fatalf("cut at %d: %v; paid %d in %v", steps, err, n.balance(bob), u.outcomes())
		}
	}
}

func TestAnIDPaysOnceUnderConcurrentRuns(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	var wg sync.WaitGroup
	for range 6 {
		wg.Go(func() {
			if _, err := u.sendOnce("a", 5, n); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if n.balance(bob) != 5 {
		t.Errorf("paid %d", n.balance(bob))
	}
}

// forgetful refuses every transaction, and has no result. Its commits begin at earliest.
type forgetful struct {
	*network
	id       peer.ID
	earliest block.Index
	refusal  error
}

func (f forgetful) Status(ctx context.Context) (client.Status, error) {
	s, err := f.network.Status(ctx)
	s.PeerID, s.EarliestIndex, s.Epoch = f.id, f.earliest, s.Epoch+1
	return s, err
}

func (f forgetful) SubmitSigned(context.Context, []byte, client.Stage) (client.TxStatus, error) {
	return client.TxStatus{}, f.refusal
}

func (forgetful) Transaction(context.Context, block.Digest, client.Stage) (client.TxStatus, error) {
	return client.TxStatus{}, client.ErrNotFound
}

// paidUnheard returns a user whose payment of 30 has run, and who does not know it.
func paidUnheard(t *testing.T) (*user, *network, block.Digest) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	u.strand(30, n)
	e := u.pending(n)
	check(t, n.execute(e.Bytes))
	_, err := n.Transaction(t.Context(), e.digest(), client.Checkpointed)
	check(t, err)
	return u, n, e.digest()
}

func TestNoRefusalMakesAPaymentLookUnpaid(t *testing.T) {
	for _, refusal := range []error{client.ErrSpent, client.ErrNoInput, client.ErrExpired, client.ErrPruned, client.ErrConflict, context.DeadlineExceeded} {
		u, n, digest := paidUnheard(t)
		pruned := forgetful{n, "a", 2, refusal}
		for _, again := range []func() (Receipt, error){
			func() (Receipt, error) { return u.finish(pruned) },
			func() (Receipt, error) { return u.send(30, pruned) },
			func() (Receipt, error) { return u.finish(pruned) },
		} {
			_, err := again()
			if unknown, ok := errors.AsType[Unfinished](err); !ok || unknown.Digest != digest || errors.Is(err, ErrDead) {
				t.Fatalf("%v gave %v", refusal, err)
			}
		}
		if stuck := u.pending(n) != nil; stuck != errors.Is(refusal, client.ErrConflict) {
			t.Errorf("after %v, holding up other payments is %t", refusal, stuck)
		}
		if r, err := u.finish(pruned, n); err != nil || r.Digest != digest || !slices.Equal(u.outcomes(), []Outcome{Final}) {
			t.Errorf("%v, and a node with the result, gave %v and %v", refusal, err, u.outcomes())
		}
	}
}

// balancer hands calls to its nodes in turn.
type balancer struct {
	Node
	nodes []Node
	calls int
}

func (b *balancer) next() Node {
	b.calls++
	return b.nodes[b.calls%len(b.nodes)]
}

func (b *balancer) Status(ctx context.Context) (client.Status, error) { return b.next().Status(ctx) }

func (b *balancer) Transaction(ctx context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error) {
	return b.next().Transaction(ctx, digest, wait)
}

func TestOnlyOneNodeWithAllCommitsVouchesForNoPayment(t *testing.T) {
	for calls := range 2 {
		u := newUser(t)
		n := newNetwork(t, "net", u.address, 100)
		u.strand(30, n)
		archive, pruned := forgetful{n, "a", 1, client.ErrExpired}, forgetful{n, "b", 2, client.ErrExpired}
		if _, err := u.finish(&balancer{pruned, []Node{archive, pruned}, calls}); !errors.As(err, new(Unfinished)) {
			t.Errorf("a balancer gave %v", err)
		}
		if _, err := u.finish(pruned, archive); !errors.Is(err, ErrDead) || !slices.Equal(u.outcomes(), []Outcome{Void}) {
			t.Errorf("an archive gave %v and %v", err, u.outcomes())
		}
		if r, err := u.send(30, n); err != nil || r.Resumed {
			t.Errorf("a new payment gave %+v and %v", r, err)
		}
	}
}

func TestAnUnknownOutcomeHoldsUpOnlyItsRepeat(t *testing.T) {
	u, n, digest := paidUnheard(t)
	if _, err := u.finish(forgetful{n, "a", 2, client.ErrSpent}); !errors.As(err, new(Unfinished)) {
		t.Fatal(err)
	}
	_, err := u.send(1, n)
	check(t, err)
	_, err = u.do(t.Context(), func(w *Wallet) (Receipt, error) {
		_, err := w.Dismiss(digest)
		return Receipt{}, err
	}, n)
	check(t, err)
	if _, err := u.finish(n); !errors.Is(err, ErrNothingToDo) {
		t.Errorf("after the dismissal: %v", err)
	}
	if _, err := u.send(30, n); err != nil || !slices.Equal(u.outcomes(), []Outcome{Unknown, Final, Final}) {
		t.Errorf("got %v and %v", err, u.outcomes())
	}
}

func TestAFinalPaymentStaysFinalWhenItIsPruned(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	_, err := u.sendOnce("a", 30, slow{n})
	check(t, err)
	pruned := forgetful{n, "a", 1, client.ErrSpent}
	if _, err := u.send(1000, pruned); !errors.Is(err, ErrFunds) {
		t.Fatal(err)
	}
	if r, err := u.sendOnce("a", 30, pruned); err != nil || !r.Resumed || u.pending(n) != nil {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestWithoutANodeTheFilesAnswer(t *testing.T) {
	u := newUser(t)
	n := newNetwork(t, "net", u.address, 100)
	paid, err := u.sendOnce("a", 30, n)
	check(t, err)
	u.strand(7, n)
	dead := errors.New("no node")
	w, err := Recall(u.path, dead)
	check(t, err)
	defer w.Close()
	if r, err := sendOnce(t.Context(), "a", 30)(w); err != nil || r.Digest != paid.Digest {
		t.Errorf("a repeat gave %+v and %v", r, err)
	}
	if _, err := w.Send(t.Context(), bob, 7); !errors.As(err, new(Unfinished)) {
		t.Errorf("a retry gave %v", err)
	}
	if _, err := sendOnce(t.Context(), "b", 30)(w); !errors.Is(err, dead) || errors.As(err, new(Unfinished)) {
		t.Errorf("a new payment gave %v", err)
	}
}

func TestReceiptsOutliveATornWriteAndALostJournal(t *testing.T) {
	u, n, digest := paidUnheard(t)
	journal := journalPath(u.path, u.address, n.id)
	whole, err := os.ReadFile(historyPath(journal))
	check(t, err)
	for _, content := range []string{string(whole) + `{"digest":"12`, string(whole[:len(whole)-1])} {
		check(t, os.Remove(journal))
		check(t, os.WriteFile(historyPath(journal), []byte(content), 0o600))
		if r, err := u.send(30, n); err != nil || r.Digest != digest || !slices.Equal(u.outcomes(), []Outcome{Final}) {
			t.Errorf("got %+v, %v and %v", r, err, u.outcomes())
		}
	}
	check(t, os.WriteFile(historyPath(journal), append([]byte("{}\n"), whole...), 0o600))
	if _, err := u.send(30, n); !errors.Is(err, ErrDamaged) || n.balance(bob) != 30 {
		t.Errorf("a damaged line gave %v", err)
	}
}
