package node

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestLedgerOperations(t *testing.T) {
	c := newCluster(t, 4)
	alice, bob := c.newPayer(1, 0), c.newPayer(2, 0)
	c.start(c.members...)
	m := c.members[0]

	coin := alice.send(m, alice.sign(ledger.Draw{Amount: 100}), client.Final).Outputs[0].Input
	for _, stage := range []client.Stage{client.Executed, client.Final, client.Checkpointed} {
		tx := alice.sign(ledger.Split{Payments: []ledger.Payment{{To: bob.Address(), Amount: 10}}}, coin)
		status := alice.send(m, tx, stage)
		coin = status.Outputs[1].Input
		if left := ledger.Value(status.Outputs[1]); status.Final && (alice.balance(m) != left || bob.balance(m) != 100-left) {
			t.Errorf("right after %s the balances are %d and %d, want %d and the rest", stage, alice.balance(m), bob.balance(m), left)
		}
	}

	increment := bob.sign(ledger.Increment{})
	first := bob.send(m, increment, client.Executed)
	if again := bob.send(c.members[1], increment, client.Final); !reflect.DeepEqual(again, first) {
		t.Errorf("the replay got %+v, want %+v", again, first)
	}
	coin = alice.send(m, alice.sign(ledger.Deposit{Amount: 30}, coin), client.Final).Outputs[1].Input

	overdraft := alice.sign(ledger.Deposit{Amount: 41}, coin)
	failed := alice.send(m, overdraft, client.Checkpointed)
	if !strings.Contains(failed.Failure, "cannot pay 41") {
		t.Errorf("the overdraft got %+v", failed)
	}
	check := func(m *member) {
		got, err := m.client().Transaction(alice.ctx, overdraft.Digest, client.Checkpointed)
		must(t, err)
		if !reflect.DeepEqual(got, failed) {
			t.Errorf("got %+v, want %+v", got, failed)
		}
		state := []uint64{alice.balance(m), bob.balance(m), m.value(ledger.PotID()), m.value(ledger.CounterID())}
		if want := []uint64{40, 30, 30, 1}; !slices.Equal(state, want) {
			t.Errorf("balances, pot and counter are %v, want %v", state, want)
		}
	}
	for _, m := range c.members {
		check(m)
	}
	if metric := m.scrape(); metric(`signed_transactions_total{stage="checkpointed"}`) != 7 || metric("signed_failures_total") != 1 {
		t.Error("the metrics do not show 7 checkpointed transactions, of which 1 failed")
	}
	for _, m := range c.members {
		m.stop()
	}
	c.start(m) // alone, so all that it knows is from its disk
	check(m)
}

func TestBatchOfDependentTransfers(t *testing.T) {
	c := newCluster(t, 4)
	alice, bob := c.newPayer(1, 1200), c.newPayer(2, 0)
	c.start(c.members...)
	m := c.members[0]

	var txs [][]byte
	for coin := c.coin(0); coin.Version <= 6; coin.Version++ {
		txs = append(txs, alice.sign(ledger.Transfer{To: alice.Address()}, coin).Bytes)
	}
	slices.Reverse(txs) // children first
	for i := 3; i < 103; i++ {
		txs = append(txs, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(i)).Bytes)
	}
	txs = append(txs, txs[0], alice.sign(ledger.Transfer{}, c.coin(1)).Bytes, bob.sign(ledger.Merge{}, c.coin(2)).Bytes)
	for range 2 { // the second time, nothing runs
		outcomes, err := m.client().SubmitSignedBatch(alice.ctx, txs, client.Final)
		must(t, err)
		for i, o := range outcomes[:len(txs)-1] {
			if o.Status != client.Final && o.Status != client.Checkpointed || o.Failed != (i == len(txs)-2) {
				t.Errorf("transaction %d is %+v", i, o)
			}
		}
		if got := outcomes[len(txs)-1]; got != (client.Outcome{Status: client.Dropped, Code: client.CodeNotOwner}) {
			t.Errorf("spending another's coin is %+v", got)
		}
		if a, b := alice.balance(m), bob.balance(m); a != 1100*coinValue || b != 100*coinValue { // two pages, and one
			t.Errorf("the balances are %d and %d", a, b)
		}
	}
	waittest.Until(t, "the tracker to hold only the drop", func() bool { tracked, final := m.tracker.Size(); return tracked == 1 && final == 0 })
}

func TestBadSignedTransactionsAreRefused(t *testing.T) {
	c := newCluster(t, 1)
	alice := c.newPayer(1, 1)
	c.start(c.members...)
	m, api := c.members[0], c.members[0].client()

	good, foreign, early := alice.sign(ledger.Merge{}, c.coin(0)), alice.tx(ledger.Increment{}), alice.tx(ledger.Increment{})
	foreign.Network, early.LastEpoch = block.Digest{9}, fpc.MaxEpochsAhead+1
	forged := bytes.Clone(good.Bytes)
	forged[len(forged)-40]++
	for _, bad := range [][]byte{forged, foreign.Sign(alice.Key).Bytes, []byte("hello")} {
		_, err := api.SubmitSigned(alice.ctx, bad, "")
		checkCode(t, err, http.StatusBadRequest, client.CodeInvalid)
		_, err = api.SubmitSignedBatch(alice.ctx, [][]byte{good.Bytes, bad}, client.Final)
		checkCode(t, err, http.StatusBadRequest, client.CodeInvalid)
		if _, err := m.SubmitSigned(alice.ctx, bad, ""); !errors.Is(err, ErrInvalid) {
			t.Errorf("got %v, want %v", err, ErrInvalid)
		}
	}
	_, err := api.SubmitSigned(alice.ctx, early.Sign(alice.Key).Bytes, "")
	checkCode(t, err, http.StatusConflict, client.CodeTooEarly)

	asData := append([]byte{byte(block.KindSigned)}, good.Bytes...)
	for _, data := range [][]byte{good.Bytes, asData} {
		_, err = api.SubmitAndWait(alice.ctx, data)
		must(t, err)
	}
	c.checkAgreement([]string{string(good.Bytes), string(asData)}, 10, m)
	if _, err := api.Transaction(alice.ctx, good.Digest, ""); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("after refused batches and as data, the transaction is known: %v", err)
	}
	if _, err := api.Object(alice.ctx, block.Digest{1}); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("got %v, want %v", err, client.ErrNotFound)
	}

	if status, err := m.SubmitSigned(alice.ctx, good.Bytes, client.Checkpointed); err != nil || status.CommitIndex == 0 {
		t.Fatalf("got %+v, %v", status, err)
	}
	if _, err = api.SubmitSigned(alice.ctx, alice.sign(ledger.Merge{}, c.coin(0)).Bytes, client.Final); !errors.Is(err, client.ErrSpent) {
		t.Errorf("got %v, want %v", err, client.ErrSpent)
	}
	for _, path := range []string{"transactions/xyz", "objects/1", "objects", fmt.Sprintf("objects?owner=%s&after=", alice.Address()), fmt.Sprintf("transactions/%s?wait=soon", good.Digest)} {
		if status, _, answer := m.request(http.MethodGet, "/v1/"+path, ""); status != http.StatusBadRequest {
			t.Errorf("%s got %d %s", path, status, answer)
		}
	}
}

func TestFailoverPassesDeadNodes(t *testing.T) {
	c := newCluster(t, 5)
	c.genesis.Validators = c.genesis.Validators[:4]
	alice := c.newPayer(1, 1)
	c.start(c.members...)
	dead, follower := c.members[3].client(), c.members[4].client()
	c.members[3].stop()

	tx := alice.sign(ledger.Merge{}, c.coin(0))
	f := client.Failover{Clients: []*client.Client{dead, follower, c.members[1].client()}, Timeout: 10 * time.Second}
	if status, err := f.SubmitSigned(alice.ctx, tx.Bytes, client.Final); err != nil || !status.Final {
		t.Errorf("got %+v, %v", status, err)
	}
	_, err := f.SubmitSigned(alice.ctx, []byte("hello"), client.Final)
	checkCode(t, err, http.StatusBadRequest, client.CodeInvalid)
}
