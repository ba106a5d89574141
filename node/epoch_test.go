package node

import (
	"errors"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestDoubleSpendLocksACoinUntilTheNextEpoch(t *testing.T) {
	c := newCluster(t, 4)
	c.genesis.Protocol.EpochMillis = 1000
	alice, bob := c.newPayer(1, 1), c.newPayer(2, 0)
	c.start(c.members[:2]...) // short of a quorum, so each proposes its own before it sees the other's

	verdicts := make(chan error, 2)
	for _, m := range c.members[:2] {
		tx, api := alice.sign(ledger.Merge{}, c.coin(0)), m.client()
		go func() {
			_, err := api.SubmitSigned(alice.ctx, tx.Bytes, client.Final)
			verdicts <- err
		}()
		waittest.Until(t, "the transaction to be pending", func() bool {
			status, _ := api.Transaction(alice.ctx, tx.Digest, "")
			return status.Status == client.Pending
		})
	}
	c.start(c.members[2])
	for range 2 {
		err := <-verdicts
		checkCode(t, err, http.StatusConflict, client.CodeConflict)
		if !errors.Is(err, client.ErrConflict) || !strings.Contains(err.Error(), "next epoch") {
			t.Fatalf("got %v, want a conflict that names the remedy", err)
		}
	}
	m := c.members[0]
	m.waitForEpoch(1)
	alice.send(m, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(0)), client.Final)
	if got := bob.balance(m); got != coinValue {
		t.Errorf("the recipient has %d", got)
	}
}

func TestNodesAgreeThroughEpochs(t *testing.T) {
	const epochs = 4
	c := newCluster(t, 4)
	c.genesis.Protocol.EpochMillis = 400
	alice, bob := c.newPayer(1, 1), c.newPayer(2, 0)
	c.start(c.members...)
	m := c.members[0]
	type sent struct {
		ledger.Signed
		status client.TxStatus
	}
	var early []sent
	for _, op := range []ledger.Op{ledger.Increment{}, ledger.Draw{Amount: 7}} {
		tx := bob.sign(op)
		early = append(early, sent{tx, bob.send(m, tx, client.Checkpointed)})
	}
	commits := make(chan []client.Commit, 1)
	go func(api *client.Client) { commits <- followEpochs(bob, api, epochs) }(m.client())

	paid := uint64(0)
	for coin := c.coin(0); m.Committee().Epoch < epochs && paid < coinValue-1; coin.Version++ {
		tx, origin := alice.sign(ledger.Split{Payments: []ledger.Payment{{To: bob.Address(), Amount: 1}}}, coin), c.members[paid%4]
		alice.send(origin, tx, client.Final)
		if paid++; alice.balance(origin) != coinValue-paid {
			t.Fatalf("payment %d is final, and the balance does not show it", paid)
		}
		if paid == 1 {
			early = append(early, sent{tx, alice.send(m, tx, client.Checkpointed)})
		}
	}
	for _, tx := range early {
		if again := bob.send(c.members[2], tx.Signed, client.Checkpointed); !reflect.DeepEqual(again, tx.status) {
			t.Errorf("a replay in a later epoch got %+v, want %+v", again, tx.status)
		}
	}
	stale := bob.tx(ledger.Increment{})
	stale.LastEpoch = 0
	_, err := m.client().SubmitSigned(bob.ctx, stale.Sign(bob.Key).Bytes, "")
	checkCode(t, err, http.StatusBadRequest, client.CodeExpired)

	want := <-commits
	for i, m := range c.members {
		waittest.Until(t, "all payments", func() bool { return bob.balance(m) == 7+paid })
		if sum := alice.balance(m) + bob.balance(m) + m.value(ledger.FaucetID()); sum != coinValue+c.genesis.Ledger.Faucet.Supply || m.value(ledger.CounterID()) != 1 {
			t.Errorf("member %d has a supply of %d, and a count of %d", i, sum, m.value(ledger.CounterID()))
		}
		m.waitForEpoch(epochs)
		for from := 0; from < len(want); { // JSON pages against the binary stream
			page, err := m.client().Commits(bob.ctx, block.Index(from+1), len(want)-from)
			must(t, err)
			if !reflect.DeepEqual(page, want[from:from+len(page)]) {
				t.Fatalf("member %d has other commits from index %d", i, from+1)
			}
			from += len(page)
		}
	}
	committee, err := m.client().Committee(bob.ctx)
	must(t, err)
	if last := want[len(want)-1]; last.StateDigest == (block.Digest{}) || len(last.NextCommittee) != 4 || !reflect.DeepEqual(last.NextCommittee, committee.Members) || committee.Quorum != 3 {
		t.Errorf("an epoch ends with %+v, and the committee is %+v", last, committee)
	}
}

// followEpochs returns the commits of the first epochs, and logs each pause between two.
func followEpochs(p *payer, api *client.Client, epochs block.Epoch) (commits []client.Commit) {
	var ended time.Time
	for commit, err := range api.Stream(p.ctx, 1) {
		if err != nil {
			p.c.t.Error(err)
			break
		}
		if !ended.IsZero() {
			p.c.t.Logf("%s without a commit before epoch %d", time.Since(ended).Round(time.Millisecond), commit.Epoch)
		}
		if commits, ended = append(commits, commit), (time.Time{}); commit.NextCommittee != nil {
			if ended = time.Now(); commit.Epoch == epochs-1 {
				break
			}
		}
	}
	return commits
}
