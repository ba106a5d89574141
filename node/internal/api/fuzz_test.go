package api_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// idleTracker takes signed transactions, and never hears of them again.
func idleTracker(f *testing.F, g *genesis.Genesis) *tracker.Tracker {
	committee, err := block.NewCommittee(g.ID(), 0, g.Validators)
	if err != nil {
		f.Fatal(err)
	}
	disk, err := store.Open(vfs.NewMem(), "/data", g.ID(), slog.New(slog.DiscardHandler))
	if err != nil {
		f.Fatal(err)
	}
	t := tracker.New(tracker.Config{Machine: ledger.New(g), Store: disk.Reader, Self: g.Validators[0].ID, Enqueue: func(share.Client, []block.Tx) error { return nil }})
	t.Apply(&replica.Effects{Committee: committee})
	f.Cleanup(func() {
		if err := errors.Join(t.Close(), disk.Close()); err != nil {
			f.Error(err)
		}
	})
	return t
}

// No request is the node's failure. Each refusal is JSON, and every quota comes back.
func FuzzRequest(f *testing.F) {
	g := genesis.New("test", time.Unix(1, 0), []block.Member{{ID: block.NewSigner([32]byte{}).ID(), Stake: 1}})
	signed := ledger.Tx{Network: g.ID(), Op: ledger.Increment{}}.Sign(ledger.NewKey([32]byte{}))
	id := signed.Digest.String()
	for line, body := range map[string]string{
		"POST /v1/transactions?wait=final": "a", "POST /v1/transactions/batch": "\x00\x00\x00\x01a", "PUT /debug/faults": `{"delays":[]}`,
		"POST /v1/signed?wait=final": string(signed.Bytes), "POST /v1/signed/batch": "\x00\x00\x00\x01a",
		"GET /v1/transactions/" + id: "", "GET /v1/transactions/" + id + "/proof?commit=1": "", "GET /v1/objects/" + id: "",
		"GET /v1/objects?limit=1&owner=" + id: "", "GET /v1/commits?from=1&prefix=0": "", "GET /v1/commits/stream?format=binary": "",
		"GET /dashboard/lookup?commit=1&digest=" + id: "", "GET /assets/main.js": "",
	} {
		f.Add(fmt.Sprintf("%s HTTP/1.1\r\nHost: localhost\r\nOrigin: http://localhost\r\nContent-Length: %d\r\n\r\n%s", line, len(body), body))
	}
	signedTxs := idleTracker(f, g)
	tx, err := block.NewTx(block.KindData, []byte("a"))
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		request, err := http.ReadRequest(bufio.NewReader(strings.NewReader(raw)))
		if err != nil || request.URL.Path == "/dashboard/state" { // which takes a real node
			return
		}
		backend := apitest.NewBackend()
		if err := backend.Submit([]block.Tx{tx}); err != nil {
			t.Fatal(err)
		}
		server := api.NewLowered(backend, api.Lowered{Wait: 1, Quiet: 1, Faults: new(faultHook), Tracker: signedTxs})
		answer := httptest.NewRecorder()
		server.Handler().ServeHTTP(answer, request)
		var refusal client.Error
		if answer.Code == http.StatusInternalServerError || answer.Code >= 300 && (json.Unmarshal(answer.Body.Bytes(), &refusal) != nil || refusal.Message == "") {
			t.Errorf("got %d %s", answer.Code, answer.Body)
		}
		if held := server.Held(); held != 0 || server.Shutdown(context.Background()) != nil {
			t.Errorf("%d of the quotas is still held", held)
		}
	})
}
