package api_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http/httptrace"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

func TestSubmittedDataIsCommitted(t *testing.T) {
	f := start(t, api.Lowered{})
	sent := [][]byte{{byte(block.KindSigned)}, bytes.Repeat([]byte("x"), block.MaxTxBytes), []byte("chunked")}
	digest, err := f.client.Submit(f.ctx, sent[0])
	f.must(err)
	receipt, err := f.client.SubmitAndWait(f.ctx, sent[1])
	f.must(err)
	if digest != client.Digest(sent[0]) || receipt != (client.Receipt{Digest: client.Digest(sent[1]), CommitIndex: 2}) {
		t.Errorf("got digest %s and receipt %+v", digest, receipt)
	}
	f.do("POST", "/v1/transactions", io.MultiReader(bytes.NewReader(sent[2])))
	f.commit(sent...)

	commits, err := f.client.Commits(f.ctx, 1, 0)
	f.must(err)
	var got []client.Transaction
	for _, commit := range commits {
		got = append(got, commit.Transactions...)
	}
	if !slices.EqualFunc(got, slices.Repeat(sent, 2), func(tx client.Transaction, data []byte) bool {
		return bytes.Equal(tx.Data, data) && tx.Digest == client.Digest(data)
	}) {
		t.Errorf("the %d transactions committed are not those sent", len(got))
	}
	if f.backend.Watchers() != 0 {
		t.Error("a watch outlived its request")
	}
}

func TestFullPoolKeepsTheConnection(t *testing.T) {
	f := start(t, api.Lowered{Drain: time.Hour})
	dials := 0
	ctx := httptrace.WithClientTrace(f.ctx, &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
		if !info.Reused {
			dials++
		}
	}})
	large := slices.Repeat([][]byte{make([]byte, 100<<10)}, 10)
	for _, faults := range []apitest.Faults{{NoRoom: true}, {Submit: api.ErrPoolFull}} {
		f.backend.Set(faults)
		batchErr := f.client.SubmitBatch(ctx, large)
		_, waitErr := f.client.SubmitAndWait(ctx, large[0])
		for _, err := range []error{batchErr, waitErr} {
			if f.refused(err, 429).RetryAfter != time.Second || !errors.Is(err, client.ErrBusy) {
				t.Errorf("got %#v, want ErrBusy and a time to wait", err)
			}
		}
	}
	if dials != 1 || f.backend.Tip() != 0 || f.backend.Watchers() != 0 {
		t.Errorf("%d connections, %d commits and %d watches, want 1, 0 and 0", dials, f.backend.Tip(), f.backend.Watchers())
	}
	f.backend.Set(apitest.Faults{Submit: api.ErrStopping})
	_ = f.refused(f.client.SubmitBatch(ctx, large), 503)
}

func TestWaitEndsWithTheDigest(t *testing.T) {
	f := start(t, api.Lowered{Wait: time.Millisecond})
	f.backend.Set(apitest.Faults{Stalled: true})
	_, err := f.client.SubmitAndWait(f.ctx, []byte("a"))
	want := client.Digest([]byte("a"))
	if refusal := f.refused(err, 504); refusal.Digest != want || !strings.Contains(refusal.Message, want.String()) {
		t.Errorf("no digest in %+v", refusal)
	}
}

func TestShutdownEndsEveryRequest(t *testing.T) {
	f := start(t, api.Lowered{Header: time.Hour, Read: time.Hour, Wait: time.Hour})
	f.backend.Set(apitest.Faults{Stalled: true})
	outcome := f.wait("a")
	f.dial(openStream)
	f.dial(halfABody)
	waittest.Until(f, "both are served", func() bool { return f.server.Streams() == 1 && f.server.BodyBytes() == 10 })

	f.must(f.server.Shutdown(context.Background()))
	if f.refused(<-outcome, 503).Digest != client.Digest([]byte("a")) {
		t.Error("the waiter was not told its digest")
	}
	if left := f.server.Connections() + f.server.Streams() + f.server.BodyBytes(); left != 0 || f.backend.Watchers() != 0 {
		t.Error("a request outlived the shutdown")
	}
}
