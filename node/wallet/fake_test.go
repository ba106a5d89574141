package wallet

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

var bob = ledger.NewKey([32]byte{1}).Address()

// network runs the real ledger on coins. Each wait takes a transaction just as
// far as it asks. The test fails if it ever sees two transactions for one input.
type network struct {
	t       *testing.T
	id      block.Digest
	machine *ledger.Machine

	mu      sync.Mutex
	epoch   block.Epoch
	commit  block.Index
	objects map[block.Digest]block.Object
	claims  map[block.Input]block.Digest
	txs     map[block.Digest]client.TxStatus
	// refusal, if set, answers every new transaction.
	refusal error
}

func newNetwork(t *testing.T, name string, owner block.Address, amounts ...uint64) *network {
	g := genesis.New(name, time.Unix(1, 0), nil)
	for _, amount := range amounts {
		g.Ledger.Accounts = append(g.Ledger.Accounts, genesis.Account{Address: owner, Amount: amount})
	}
	n := &network{
		t: t, id: g.ID(), machine: ledger.New(g),
		objects: map[block.Digest]block.Object{}, claims: map[block.Input]block.Digest{}, txs: map[block.Digest]client.TxStatus{},
	}
	for _, o := range n.machine.Genesis() {
		n.objects[o.ID] = o
	}
	return n
}

func (n *network) Status(context.Context) (client.Status, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return client.Status{Network: n.id, Epoch: n.epoch, CommitIndex: n.commit, Ready: true}, nil
}

func (n *network) Objects(_ context.Context, owner block.Address) (owned []block.Object, _ error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, o := range n.objects {
		if o.Owner == owner {
			owned = append(owned, o)
		}
	}
	return owned, nil
}

func (n *network) SubmitSigned(ctx context.Context, raw []byte, wait client.Stage) (client.TxStatus, error) {
	if err := n.execute(raw); err != nil {
		return client.TxStatus{}, err
	}
	return n.Transaction(ctx, ledger.Digest(raw), wait)
}

func (n *network) execute(raw []byte) error {
	n.mu.Lock()
	defer n.mu.Unlock()

	call := fpc.Call{Intent: n.machine.Inspect([][]byte{raw})[0], Payload: raw}
	if _, known := n.txs[call.ID]; known {
		return nil
	}
	if n.refusal != nil {
		return n.refusal
	}
	if call.Err != nil || len(call.Owned)+len(call.Shared) > block.MaxInputs {
		n.t.Errorf("a bad transaction, with %d coins: %v", len(call.Owned), call.Err)
	}
	var version uint64
	for _, in := range call.Owned {
		if _, claimed := n.claims[in]; claimed {
			n.t.Errorf("double spend of %v", in)
			return client.ErrSpent
		}
		n.claims[in], version = call.ID, max(version, in.Version)
		call.OwnedObjects = append(call.OwnedObjects, n.objects[in.ID])
		delete(n.objects, in.ID)
	}
	for _, id := range call.Shared {
		call.SharedObjects = append(call.SharedObjects, n.objects[id])
	}
	status := client.TxStatus{Digest: call.ID, Status: client.Executed}
	outputs, err := n.machine.Execute(call)
	if err != nil {
		outputs, status.Failure = call.OwnedObjects, err.Error()
	}
	for i, o := range outputs {
		if o.Version = version + 1; o.ID == (block.Digest{}) {
			o.ID = fpc.NewObjectID(call.ID, i)
		}
		n.objects[o.ID] = o
	}
	n.txs[call.ID] = status
	return nil
}

func (n *network) Transaction(_ context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	status, ok := n.txs[digest]
	if !ok {
		return status, client.ErrNotFound
	}
	if slices.Index(stages, wait) > slices.Index(stages, status.Status) {
		if status.Status = wait; wait == client.Checkpointed {
			n.commit++
			status.CommitIndex = n.commit
		}
	}
	n.txs[digest] = status
	return status, nil
}

func (n *network) balance(owner block.Address) uint64 {
	coins, _ := n.Objects(context.Background(), owner)
	return total(coins)
}

// cut ends a command at one step. Each call is two: the request and the answer.
type cut struct {
	Node
	steps int
	kill  context.CancelFunc
}

func through[T any](c *cut, call func() (T, error)) (answer T, err error) {
	if c.steps--; c.steps >= 0 {
		answer, err = call()
	}
	if c.steps--; c.steps >= 0 {
		return answer, err
	}
	c.kill()
	return *new(T), context.Canceled
}

func (c *cut) Status(ctx context.Context) (client.Status, error) {
	return through(c, func() (client.Status, error) { return c.Node.Status(ctx) })
}

func (c *cut) Objects(ctx context.Context, owner block.Address) ([]block.Object, error) {
	return through(c, func() ([]block.Object, error) { return c.Node.Objects(ctx, owner) })
}

func (c *cut) SubmitSigned(ctx context.Context, tx []byte, wait client.Stage) (client.TxStatus, error) {
	return through(c, func() (client.TxStatus, error) { return c.Node.SubmitSigned(ctx, tx, wait) })
}

func (c *cut) Transaction(ctx context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error) {
	return through(c, func() (client.TxStatus, error) { return c.Node.Transaction(ctx, digest, wait) })
}

// user runs commands as the program does: each opens the files anew.
type user struct {
	t       *testing.T
	path    string
	address block.Address

	mu    sync.Mutex
	notes []string
}

func newUser(t *testing.T) *user {
	u := &user{t: t, path: filepath.Join(t.TempDir(), "alice")}
	var err error
	u.address, err = Create(u.path)
	check(t, err)
	return u
}

// do acknowledges the receipt, unless ctx has ended as if with a kill.
func (u *user) do(ctx context.Context, request func(*Wallet) (Receipt, error), nodes ...Node) (Receipt, error) {
	w, err := Open(ctx, u.path, Config{Nodes: nodes, Note: func(text string) {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.notes = append(u.notes, text)
	}})
	if err != nil {
		return Receipt{}, err
	}
	defer w.Close()
	receipt, err := request(w)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return Receipt{}, err
	}
	return receipt, w.Acknowledge()
}

func (u *user) send(amount uint64, nodes ...Node) (Receipt, error) {
	ctx, cancel := context.WithTimeout(u.t.Context(), time.Minute)
	defer cancel()
	return u.do(ctx, func(w *Wallet) (Receipt, error) { return w.Send(ctx, bob, amount) }, nodes...)
}

// sendCut reports whether the payment was interrupted.
func (u *user) sendCut(amount uint64, node Node, steps int) bool {
	ctx, kill := context.WithCancel(u.t.Context())
	defer kill()
	_, err := u.do(ctx, func(w *Wallet) (Receipt, error) { return w.Send(ctx, bob, amount) }, &cut{node, steps, kill})
	return err != nil
}

func (u *user) pending(n *network) *entry {
	j, err := readJournal(journalPath(u.path, u.address, n.id))
	check(u.t, err)
	return j.Pending
}

// strand leaves a payment signed, and never sent.
func (u *user) strand(amount uint64, n *network) {
	for steps := 0; u.pending(n) == nil; steps++ {
		if !u.sendCut(amount, n, steps) {
			u.t.Fatal("the payment was never in the journal")
		}
	}
}

func (u *user) heard(text string) bool { return strings.Contains(strings.Join(u.notes, "\n"), text) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
