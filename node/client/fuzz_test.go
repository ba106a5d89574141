package client

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
	"unicode"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// parrot gives one answer to every request, with no network.
type parrot struct {
	status int
	body   []byte
}

func (p parrot) RoundTrip(r *http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: p.status, Body: io.NopCloser(bytes.NewReader(p.body)), Request: r}, nil
}

func failure[T any](_ T, err error) error { return err }

// No answer makes a call panic or go on for ever, and a refusal is never success.
func FuzzAnswer(f *testing.F) {
	id := `"` + block.Digest{1}.String() + `"`
	for _, seed := range []string{
		`{"commits":[{"index":1,"results":[{"digest":` + id + `}],"transactions":[{"data":"AA=="}]}]}`,
		`{"objects":[{"id":` + id + `}],"next":` + id + `}`, `{"outcomes":["final:failed"],"accepted":1}`,
		`{"index":1,"block_path":[{"left":true}]}`, `{"error":"a\nb","code":"spent"}`,
	} {
		f.Add(false, []byte(seed))
		f.Add(true, []byte(seed))
	}
	f.Fuzz(func(t *testing.T, refused bool, body []byte) {
		answer := parrot{http.StatusOK, body}
		if refused {
			answer.status = http.StatusConflict
		}
		c, ctx, txs := &Client{base: "http://127.0.0.1", http: &http.Client{Transport: answer}}, t.Context(), [][]byte{{1}}
		for i, err := range []error{
			failure(c.Status(ctx)), failure(c.Committee(ctx)), failure(c.Commits(ctx, 1, 0)), failure(c.Faults(ctx)),
			failure(c.Objects(ctx, block.Address{})), failure(c.Object(ctx, block.Digest{})), failure(c.Proof(ctx, block.Digest{}, 0)),
			failure(c.SubmitAndWait(ctx, txs[0])), c.SubmitBatch(ctx, txs),
			failure(c.SubmitSigned(ctx, txs[0], Final)), failure(c.SubmitSignedBatch(ctx, txs, Final)),
		} {
			if refused && err == nil || err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl) {
				t.Fatalf("call %d gave %q", i, err)
			}
		}
	})
}

func FuzzAPIAddress(f *testing.F) {
	for _, seed := range []string{" 127.0.0.1:1/", "HTTPS://node.example/api//", "[::1]:1", "host?a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, address string) {
		c, err := New(address)
		if err != nil {
			return
		}
		r, err := http.NewRequest(http.MethodGet, c.base+"/v1/status", nil)
		if err != nil || r.URL.Host == "" || !strings.HasSuffix(r.URL.Path, "/v1/status") {
			t.Fatalf("%q leads to %q: %v", address, c.base, err)
		}
	})
}
