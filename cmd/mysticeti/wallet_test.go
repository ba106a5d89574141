package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// holder types wallet commands.
type holder struct {
	path    string
	address block.Address
	apis    []string
}

func newHolder(t *testing.T, apis ...string) holder {
	h := holder{path: filepath.Join(t.TempDir(), "key"), apis: apis}
	h.address = succeedJSON[wallet.Balance](t, "", h.args("new")...).Address
	return h
}

func (h holder) args(args ...string) []string {
	args = append(append([]string{"wallet"}, args...), "--wallet", h.path)
	for _, api := range h.apis {
		args = append(args, "--api", api)
	}
	return args
}

func (h holder) pay(to holder, amount int) []string {
	return h.args("send", "--to", to.address.String(), "--amount", fmt.Sprint(amount))
}

func TestWalletMistakesGetOneLine(t *testing.T) {
	h := newHolder(t, apiOf(freeLayout(t, 1), 0))
	fail(t, "never replaced", h.args("new")...)
	fail(t, "give a file", "wallet", "new", "--wallet", "keys/")
	fail(t, "give --wallet", "wallet", "address")
	fail(t, "the amount is 0", h.pay(h, 0)...)
	fail(t, "whole number", h.pay(h, -1)...)
	fail(t, "is not an address", h.args("send", "--to", "bob", "--amount", "1")...)
	fail(t, "no node listens", h.pay(h, 1)...)
	fail(t, "give --home", "validator", "leave")
	fail(t, "give one peer ID", "validator", "remove")
}

func TestTransfersOutliveEpochsAndARemoval(t *testing.T) {
	layout := freeLayout(t, 4)
	layout.Epoch = 1500 * time.Millisecond
	c := startLayout(t, layout)
	observer, leaver := c.Nodes[0], c.Nodes[3]
	// Alice prefers the validator that will be removed.
	alice, bob := newHolder(t, leaver.API(), c.Nodes[1].API()), newHolder(t, c.Nodes[2].API())
	for _, h := range []holder{alice, bob} {
		succeed(t, "", h.args("faucet", "--amount", "100000")...)
	}
	fail(t, "the balance is 100000", alice.pay(bob, 100001)...)
	_, stages, err := execute(t, "", alice.pay(bob, 10)...)
	if err != nil || !regexp.MustCompile(`^executed .* ms\nfinal .* ms\n(checkpointed .* ms\n)?$`).MatchString(stages) {
		t.Fatalf("%v\n%s", err, stages)
	}
	t.Log(stages)

	var receipts []spent
	// flowUntil pays back and forth, so that Bob gains 1 a turn.
	flowUntil := func(epoch block.Epoch) (committee client.Committee) {
		waittest.Until(t, fmt.Sprint("epoch ", epoch), func() bool {
			committee, err = observer.Client.Committee(bounded(t))
			check(t, err)
			receipts = append(receipts, succeedJSON[spent](t, "", alice.pay(bob, 3)...), succeedJSON[spent](t, "", bob.pay(alice, 2)...))
			return committee.Epoch >= epoch
		})
		return committee
	}
	begin := flowUntil(0).Epoch
	flowUntil(begin + 1)
	var removal governance.Change
	for i, verb := range []string{"remove", "approve", "remove"} {
		if i > 0 {
			waitForProposal(t, c.Nodes[i])
		}
		removal = succeedJSON[governance.Change](t, "", "validator", verb, leaver.Home.ID().String(), "--home", c.Nodes[i].Home.Dir)
		if removal.Missing != block.Stake(2-i) || removal.Decided != (i == 2) {
			t.Fatalf("vote %d gave %+v", i, removal)
		}
		flowUntil(0)
	}
	if after := flowUntil(removal.FromEpoch); len(after.Members) != 3 || stakes(after.Members)[leaver.Home.ID()] != 0 {
		t.Fatalf("the committee is %+v after %+v", after, removal)
	}
	flowUntil(max(begin+3, removal.FromEpoch+1))
	succeed(t, "", "validator", "apply", "--home", leaver.Home.Dir, "--api", observer.API())
	if r := succeedJSON[governance.Roster](t, "", "validator", "list", "--api", observer.API()); len(r.Next) != 3 || len(r.Proposals) != 1 || r.Proposals[0].Missing != 3 {
		t.Errorf("the list is %+v", r)
	}

	receipts = append(receipts, succeedJSON[spent](t, "", bob.args("merge")...))
	count, deposit := succeedJSON[spent](t, "", alice.args("count")...), succeedJSON[spent](t, "", alice.args("deposit", "--amount", "5")...)
	if count.Counter != 1 || deposit.Pot != 5 {
		t.Errorf("got %+v and %+v", count, deposit)
	}
	gain := 10 + uint64(len(receipts)/2)
	for _, n := range c.Nodes[:3] {
		checkLedger(t, n, append(receipts, deposit), map[block.Address]uint64{alice.address: 100000 - gain - 5, bob.address: 100000 + gain})
	}
	if b := succeedJSON[wallet.Balance](t, "", bob.args("balance")...); b.Balance != 100000+gain || b.Coins != 1 {
		t.Errorf("Bob has %+v", b)
	}
	t.Logf("%d transactions", len(receipts))
}

// checkLedger requires that a node has every transaction in a checkpoint, and all of the supply.
func checkLedger(t *testing.T, n *clusterNode, receipts []spent, balances map[block.Address]uint64) {
	t.Helper()
	for _, r := range receipts {
		s, err := n.Client.Transaction(bounded(t), r.Digest, client.Checkpointed)
		if err != nil || r.Status != client.Final || s.Status != client.Checkpointed || s.Failure != "" || r.CommitIndex != 0 && s.CommitIndex != r.CommitIndex {
			t.Fatalf("%s has %+v for %+v: %v", n.Name(), s, r, err)
		}
	}
	var supply uint64
	for owner, want := range balances {
		coins, err := n.Client.Objects(bounded(t), owner)
		check(t, err)
		var balance uint64
		for _, coin := range coins {
			balance += ledger.Coins(coin)
		}
		if supply += balance; balance != want {
			t.Errorf("%s: %s has %d, want %d", n.Name(), owner, balance, want)
		}
	}
	for _, id := range []block.Digest{ledger.FaucetID(), ledger.PotID()} {
		o, err := n.Client.Object(bounded(t), id)
		check(t, err)
		supply += ledger.Coins(o)
	}
	if want := n.Home.Genesis.Ledger.Faucet.Supply; supply != want {
		t.Errorf("%s: the supply is %d, want %d", n.Name(), supply, want)
	}
}

func TestBenchTransfersThroughEpochs(t *testing.T) {
	m := succeedJSON[measurement](t, "", "bench", "--workload", "transfer", "--rate", "200", "--duration", "2s", "--warmup", "200ms", "--epoch-duration", "700ms")
	if m.Committed == 0 || m.Committed != m.Accepted || m.Failed != 0 || m.P50 <= 0 || m.Cores <= 0 {
		t.Errorf("got %+v", m)
	}
	t.Logf("%+v", m)
}
