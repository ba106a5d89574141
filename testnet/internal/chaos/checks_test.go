package chaos

import (
	"context"
	"iter"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// expect requires an error that holds want, or none if want is empty.
func expect(t *testing.T, want string, err error) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// fake is a node. It claims commits from earliest on, and has them from kept on.
type fake struct {
	commits        []client.Commit
	earliest, kept block.Index
	// honest makes it admit to pruning, once it has answered 410.
	honest      bool
	faucet, own byte
}

func newFake() *fake {
	f := &fake{earliest: 1}
	for i := range byte(5) {
		f.commits = append(f.commits, client.Commit{Index: block.Index(i + 1), Digest: block.Digest{i}})
	}
	return f
}

func (f *fake) Status(context.Context) (client.Status, error) {
	return client.Status{EarliestIndex: f.earliest, CommitIndex: block.Index(len(f.commits))}, nil
}

func (f *fake) Stream(_ context.Context, from block.Index, _ ...client.StreamOption) iter.Seq2[client.Commit, error] {
	return func(yield func(client.Commit, error) bool) {
		if from < f.kept {
			if f.honest {
				f.earliest = f.kept
			}
			yield(client.Commit{}, &client.Error{StatusCode: http.StatusGone})
			return
		}
		for _, c := range f.commits[from-1:] {
			if !yield(c, nil) {
				return
			}
		}
	}
}

func coin(amount byte) block.Object {
	return block.Object{Data: []byte{byte(ledger.KindCoin), 0, 0, 0, 0, 0, 0, 0, amount}}
}

func (f *fake) Object(_ context.Context, id block.Digest) (block.Object, error) {
	if id == ledger.FaucetID() {
		return coin(f.faucet), nil
	}
	return coin(1), nil
}

func (f *fake) Objects(context.Context, block.Address) ([]block.Object, error) {
	return []block.Object{coin(f.own)}, nil
}

func TestHistoryCheck(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*fake)
		want   string
	}{
		"the same":          {func(*fake) {}, ""},
		"another digest":    {func(f *fake) { f.commits[4].Digest[1]++ }, "disagreement: b serves commit 5"},
		"other data":        {func(f *fake) { f.commits[0].Transactions = make([]client.Transaction, 1) }, "commit 1"},
		"other results":     {func(f *fake) { f.commits[2].Results = []*block.Result{{}} }, "commit 3"},
		"another state":     {func(f *fake) { f.commits[2].StateDigest[0]++ }, "commit 3"},
		"only a snapshot":   {func(f *fake) { f.earliest, f.kept = 6, 6 }, ""},
		"pruned meanwhile":  {func(f *fake) { f.kept, f.honest = 3, true }, ""},
		"pruned, and wrong": {func(f *fake) { f.kept, f.honest, f.commits[3].Epoch = 3, true, 1 }, "commit 4"},
		"a hole":            {func(f *fake) { f.kept = 3 }, "answers 410"},
	} {
		t.Run(name, func(t *testing.T) {
			a, other := newAudit(), newFake()
			expect(t, "", checkHistory(t.Context(), "a", newFake(), a))
			c.change(other)
			expect(t, c.want, checkHistory(t.Context(), "b", other, a))
		})
	}
}

func TestPromiseCheck(t *testing.T) {
	tx := block.Digest{7}
	data := client.Commit{Index: 3, Transactions: []client.Transaction{{Digest: tx}}}
	result := client.Commit{Index: 3, Results: []*block.Result{{Tx: tx}}}
	for name, c := range map[string]struct {
		signed bool
		commit client.Commit
		named  block.Index
		want   string
	}{
		"data kept":      {false, data, 3, ""},
		"data lost":      {false, client.Commit{Index: 3}, 3, "lost"},
		"data elsewhere": {false, data, 2, "in commit 2, and it is in [3]"},
		"transfer kept":  {true, result, 0, ""},
		"transfer lost":  {true, client.Commit{Index: 3}, 0, "as final, and it is in no commit"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, answerFirst := range []bool{false, true} {
				a := newAudit()
				a.sending(tx, c.signed)
				steps := []func(){func() { expect(t, "", a.served("a", c.commit)) }, func() { a.acknowledged(tx, "a", c.named) }}
				if answerFirst {
					slices.Reverse(steps)
				}
				steps[0]()
				steps[1]()
				expect(t, c.want, a.kept())
				if c.want == "" && len(a.open) > 0 {
					t.Error("a promise that was kept still takes memory")
				}
			}
		})
	}
}

func TestSupplyCheck(t *testing.T) {
	for own, want := range map[byte]string{8: "make 99", 9: "", 10: "make 101"} {
		expect(t, want, checkSupply(t.Context(), "a", &fake{faucet: 90, own: own}, make([]block.Address, 1), 100))
	}
}

func TestStatusChecks(t *testing.T) {
	expect(t, "", checkHonest("a", client.Status{}))
	expect(t, "equivocation", checkHonest("a", client.Status{Equivocators: []peer.ID{"b"}}))
	expect(t, "", checkCommitting("a", client.Status{Ready: true, CommitIndex: 6}, 5))
	expect(t, "stalled", checkCommitting("a", client.Status{Ready: true, CommitIndex: 5}, 5))
	expect(t, "stalled", checkCommitting("a", client.Status{CommitIndex: 6}, 5))
	expect(t, "", checkAlive([]cluster.NodeInfo{{State: cluster.StateRunning}}))
	expect(t, "panic", checkAlive([]cluster.NodeInfo{{State: cluster.StateStopped, Failure: "panic"}}))
	expect(t, "", checkLoaded(counts{data: 1, signed: 1}))
	expect(t, "shows nothing", checkLoaded(counts{data: 1}))
	expect(t, "shows nothing", eventually(t.Context(), 0, func() error { return checkLoaded(counts{}) }))
}

func TestWipesStayWithinTheFaultyStake(t *testing.T) {
	stake := func(i int) block.Stake { return []block.Stake{1, 1, 2, 0}[i] }
	for _, c := range []struct {
		node int
		now  block.Epoch
		want bool
	}{{1, 5, false}, {1, 6, false}, {1, 7, true}, {0, 5, true}, {3, 5, true}, {2, 9, false}} {
		if got := (amnesia{0: 5}).allows(c.node, c.now, stake, 1); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestTheSeedFixesAPlanOfAllKinds(t *testing.T) {
	plan := func(seed uint64, nodes int) (faults []fault) {
		p := newPlanner(seed, nodes)
		for range 50 {
			faults = append(faults, p.next().faults...)
		}
		return faults
	}
	for _, nodes := range []int{1, 4, 10} {
		faults := plan(1, nodes)
		if !reflect.DeepEqual(faults, plan(1, nodes)) || reflect.DeepEqual(faults, plan(2, nodes)) {
			t.Error("the plan does not follow from the seed")
		}
		for _, kind := range Kinds {
			if !slices.ContainsFunc(faults, func(f fault) bool { return f.kind == kind }) {
				t.Errorf("%d nodes get no %s", nodes, kind)
			}
		}
	}
}
