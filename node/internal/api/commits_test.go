package api_test

import (
	"bufio"
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

func TestAllFormsOfACommitAgree(t *testing.T) {
	f := start(t, api.Lowered{})
	payloads := [][]byte{[]byte("\"<a>\n"), make([]byte, block.MaxTxBytes)}
	f.commit(payloads...)
	signed, err := block.NewTx(block.KindSigned, []byte("not data"))
	f.must(err)
	f.must(f.backend.Submit([]block.Tx{signed}))
	var want []client.Commit
	for i := range block.Index(2) {
		d, err := f.backend.Commit(f.ctx, i+1)
		f.must(err)
		want = append(want, client.Commit{Index: d.Index, Epoch: d.Epoch, Digest: d.Digest, Timestamp: d.Timestamp, Results: []*block.Result{}, Transactions: []client.Transaction{}})
	}
	for _, data := range payloads {
		want[0].Transactions = append(want[0].Transactions, client.Transaction{Digest: client.Digest(data), Data: data})
	}

	page, err := json.Marshal(apiwire.Page[client.Commit]{Commits: want})
	f.must(err)
	if got := f.do("GET", "/v1/commits", nil).body; got != string(page)+"\n" {
		t.Errorf("the page is %.300s, want %.300s", got, page)
	}
	if !reflect.DeepEqual(f.streamed(1, 2), want) {
		t.Error("the binary stream differs")
	}
	req, err := http.NewRequestWithContext(f.ctx, http.MethodGet, "http://"+f.addr+"/v1/commits/stream", nil)
	f.must(err)
	resp, err := f.http.Do(req)
	f.must(err)
	defer resp.Body.Close()
	lines := bufio.NewReader(resp.Body)
	for _, commit := range want {
		line, err := lines.ReadString('\n')
		f.must(err)
		if encoded, _ := json.Marshal(commit); line != string(encoded)+"\n" {
			t.Errorf("the line is %.300s, want %.300s", line, encoded)
		}
	}
	for _, prefix := range []int{0, 7} {
		for i, tx := range f.streamed(1, 1, client.DataPrefix(prefix))[0].Transactions {
			if data := payloads[i]; tx.Digest != client.Digest(data) || !slices.Equal(tx.Data, data[:min(prefix, len(data))]) {
				t.Errorf("prefix %d: got %.20q", prefix, tx.Data)
			}
		}
	}
}

func TestPagesAreBounded(t *testing.T) {
	f := start(t, api.Lowered{})
	for range 1001 {
		f.must(f.backend.Submit(nil))
	}
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	f.must(err)
	f.must(f.backend.Submit(slices.Repeat([]block.Tx{tx}, 40))) // over a page by itself
	f.must(f.backend.Submit(nil))
	for _, c := range []struct {
		from        block.Index
		limit, want int
	}{{1, 0, 100}, {5, 3, 3}, {1, 5000, 1000}, {1002, 9, 1}, {1003, 9, 1}, {1004, 9, 0}, {math.MaxUint64, 9, 0}} {
		page, err := f.client.Commits(f.ctx, c.from, c.limit)
		f.must(err)
		if page == nil || len(page) != c.want || c.want > 0 && page[0].Index != c.from {
			t.Errorf("%+v: got %d commits", c, len(page))
		}
	}
	if got := f.streamed(1002, 1)[0].Transactions; len(got) != 40 {
		t.Errorf("the stream has %d of the large commit's 40 transactions", len(got))
	}
}

func TestUnreadableCommits(t *testing.T) {
	f := start(t, api.Lowered{})
	f.commit([]byte("a"))
	f.backend.Set(apitest.Faults{Pruned: 1})
	_, pageErr := f.client.Commits(f.ctx, 1, 0)
	var streamErr error
	for _, err := range f.client.Stream(f.ctx, 1) {
		streamErr = err
	}
	if !errors.Is(pageErr, client.ErrPruned) || !errors.Is(streamErr, client.ErrPruned) {
		t.Errorf("got %v and %v, want ErrPruned", pageErr, streamErr)
	}
	f.backend.Set(apitest.Faults{Commit: errors.New("/private/path")})
	if _, err := f.client.Commits(f.ctx, 1, 0); strings.Contains(f.refused(err, 500).Message, "private") {
		t.Errorf("the cause leaks: %v", err)
	}
}

func TestStreamFollowsTheTip(t *testing.T) {
	f := start(t, api.Lowered{})
	f.commit([]byte{1})
	next := byte(1)
	for commit, err := range f.client.Stream(f.ctx, 0, client.ReuseBuffers()) {
		f.must(err)
		if commit.Index != block.Index(next) || len(commit.Transactions) != 1 || commit.Transactions[0].Data[0] != next {
			t.Fatalf("got %+v, want commit %d", commit, next)
		}
		if next++; next == 10 {
			break
		}
		f.commit([]byte{next})
	}
	waittest.Until(f, "the stream is released", func() bool { return f.server.Streams() == 0 })
}
