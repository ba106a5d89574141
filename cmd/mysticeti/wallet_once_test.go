package main

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// withholding returns a proxy to a node that passes submissions on, and in place
// of their answers calls a function, and says 403.
func withholding(t *testing.T, n *clusterNode, instead func(client.TxStatus)) string {
	target, err := url.Parse(n.API())
	check(t, err)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
			return
		}
		tx, _ := io.ReadAll(r.Body)
		if status, err := n.Client.SubmitSigned(r.Context(), tx, client.Checkpointed); err == nil {
			instead(status)
		}
		http.Error(w, "<html>", http.StatusForbidden)
	}))
	t.Cleanup(proxy.Close)
	return proxy.URL
}

func (h holder) via(apis ...string) holder {
	h.apis = apis
	return h
}

func TestAPaymentOutlivesKillsAndPruning(t *testing.T) {
	layout := freeLayout(t, 2)
	layout.Epoch = 300 * time.Millisecond
	homes := initHomes(t, t.TempDir(), layout)
	t.Setenv("MYSTICETI_STORAGE_RETENTION", "0s")
	pruning := &clusterNode{Home: homes[0], t: t}
	pruning.Client, _ = client.New(pruning.API())
	check(t, pruning.Start())
	t.Setenv("MYSTICETI_STORAGE_RETENTION", "1h")
	keeping := startHomes(t, homes[1:]).Nodes[0]
	alice, bob := newHolder(t, keeping.API()), newHolder(t, keeping.API())
	succeed(t, "", alice.args("faucet", "--amount", "100")...)
	if f := fail(t, "the balance is 100", append(alice.pay(bob, 101), "--json")...); f.Code != codeFunds || f.Digest != (block.Digest{}) {
		t.Errorf("got %+v", f)
	}

	// The wallet is killed once its payment has run, and before it hears of that.
	ran := make(chan client.TxStatus, 1)
	proxy := withholding(t, keeping, func(s client.TxStatus) {
		select {
		case ran <- s:
		default:
		}
	})
	order := func(h holder) []string { return append(h.pay(bob, 30), "--id", "order 1") }
	killed := startBackground(t, t.TempDir(), program, order(alice.via(proxy))...)
	var paid client.TxStatus
	select {
	case paid = <-ran:
	case <-killed.done:
		t.Fatal(killed.err)
	}
	_ = killed.signal(os.Kill)
	unknown := func(args ...string) {
		t.Helper()
		if f := fail(t, paid.Digest.String(), append(args, "--json")...); f.Code != codeUnknown || f.Digest != paid.Digest {
			t.Errorf("%q gave %+v", args, f)
		}
	}
	dead := apiOf(freeLayout(t, 1), 0)
	unknown(order(alice.via(dead))...)
	unknown(append(order(alice.via(proxy)), "--timeout", "300ms")...)

	waittest.Until(t, "the result pruned", func() bool {
		s, err := pruning.Client.Status(bounded(t))
		check(t, err)
		known, _ := pruning.Client.Transaction(bounded(t), paid.Digest, "")
		return s.EarliestIndex > paid.CommitIndex && known.Status == ""
	})
	unknown(alice.via(pruning.API()).args("finish")...)
	unknown(order(alice.via(pruning.API(), dead))...)
	if r := succeedJSON[spent](t, "", alice.via(pruning.API(), dead, keeping.API()).args("finish")...); r.Digest != paid.Digest || !r.Resumed {
		t.Errorf("got %+v", r)
	}
	if r := succeedJSON[spent](t, "", alice.args("finish")...); r.Status != unchanged || r.Latest == nil || r.Latest.Digest != paid.Digest {
		t.Errorf("got %+v", r)
	}

	// Callers that never saw their answers start again, all at once.
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			stdout, stderr, err := execute(t, "", append(alice.pay(bob, 30), "--id", "order 2", "--json")...)
			if err != nil || !json.Valid([]byte(stdout)) {
				t.Errorf("%v: %s%s", err, stdout, stderr)
			}
		})
	}
	callers.Wait()
	if b := succeedJSON[wallet.Balance](t, "", bob.args("balance")...); b.Balance != 60 {
		t.Errorf("two orders of 30 paid %d", b.Balance)
	}
	if f := fail(t, "is unknown", "validator", "stake", homes[0].ID().String(), "--stake", "2", "--home", homes[1].Dir, "--api", proxy, "--timeout", "1s", "--json"); f.Code != codeUnknown || f.Digest == (block.Digest{}) {
		t.Errorf("a vote gave %+v", f)
	}

	keeping.Kill()
	if r := succeedJSON[spent](t, "", order(alice)...); r.Digest != paid.Digest || r.CommitIndex != paid.CommitIndex {
		t.Errorf("with the node killed, a repeat gave %+v", r)
	}
	if f := fail(t, "another request", append(alice.pay(bob, 31), "--id", "order 1", "--json")...); f.Code != codeIDReused {
		t.Errorf("got %+v", f)
	}
	list := succeedJSON[receiptList](t, "", alice.args("receipts")...).Receipts
	if len(list) != 3 || list[1].ID != "order 1" || list[1].Status != wallet.Final || list[1].To != bob.address || list[1].Amount != 30 {
		t.Errorf("the receipts are %+v", list)
	}
}
