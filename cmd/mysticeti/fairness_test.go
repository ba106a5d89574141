//go:build e2e

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	ordinaryClients = 10
	ordinaryPause   = 50 * time.Millisecond
	// fairnessWindow is how long latency is measured, with and without the greedy client.
	fairnessWindow = 3 * time.Second
)

// greed is a request that a client repeats on many connections, whatever the answer.
type greed struct {
	name, request string
	connections   int
	body          func(network block.Digest) []byte
}

func fixed(body []byte) func(block.Digest) []byte { return func(block.Digest) []byte { return body } }

func signedBatch(network block.Digest) (body []byte) {
	key := ledger.NewKey([32]byte{1})
	for range 500 {
		tx := ledger.Tx{Network: network, LastEpoch: 64, Nonce: rand.Uint64(), Op: ledger.Increment{}}.Sign(key)
		body = append(binary.BigEndian.AppendUint32(body, uint32(len(tx.Bytes))), tx.Bytes...)
	}
	return body
}

// call reports whether a request succeeded.
func call(ctx context.Context, from http.RoundTripper, api, request string, body []byte) bool {
	method, path, _ := strings.Cut(request, " ")
	req, err := http.NewRequestWithContext(ctx, method, api+path, bytes.NewReader(body))
	if err != nil {
		return false
	}
	resp, err := from.RoundTrip(req)
	if err != nil {
		return false
	}
	defer resp.Body.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	return err == nil && resp.StatusCode/100 == 2
}

type latencies struct {
	p50, p99 time.Duration
	failed   int
}

func (l latencies) String() string {
	return fmt.Sprintf("p50 %.1f ms, p99 %.0f ms, %d failed", l.p50.Seconds()*1e3, l.p99.Seconds()*1e3, l.failed)
}

// measureOrdinary has each ordinary client submit on a fixed schedule, and wait for the commit.
func measureOrdinary(t *testing.T, api string, length time.Duration) (l latencies) {
	var mu sync.Mutex
	var all []time.Duration
	var requests sync.WaitGroup
	var clients [ordinaryClients]*http.Transport
	for i := range clients {
		clients[i] = transportFrom(t, byte(10+i))
	}
	const step = ordinaryPause / ordinaryClients
	ctx, start := bounded(t), time.Now()
	for i := range int(length / step) {
		due := start.Add(time.Duration(i) * step)
		check(t, wait.For(ctx, time.Until(due)))
		requests.Go(func() {
			ok := call(ctx, clients[i%ordinaryClients], api, "POST /v1/transactions?wait=final", fmt.Appendf(nil, "%512d", rand.Uint64()))
			mu.Lock()
			defer mu.Unlock()
			all = append(all, time.Since(due))
			if !ok {
				l.failed++
			}
		})
	}
	requests.Wait()
	slices.Sort(all)
	l.p50, l.p99 = all[len(all)/2], all[len(all)*99/100]
	return l
}

// TestFairShares is a measurement, which "make fairness" runs.
func TestFairShares(t *testing.T) {
	for _, g := range []greed{
		{"batches", "POST /v1/transactions/batch", 64, fixed(batchOf(2000, 512))},
		{"tiny", "POST /v1/transactions/batch", 64, fixed(batchOf(client.MaxBatchTxs, 1))},
		{"signed", "POST /v1/signed/batch", 64, signedBatch},
		{"singles", "POST /v1/transactions", 256, fixed(make([]byte, 512))},
		{"pages", "GET /v1/commits?limit=1000", 64, fixed(nil)},
		{"streams", "GET /v1/commits/stream", 256, fixed(nil)},
	} {
		t.Run(g.name, func(t *testing.T) {
			n := startBinary(t, cmp.Or(os.Getenv("FAIRNESS_BINARY"), program), initHomes(t, t.TempDir(), freeLayout(t, 4))).Nodes[0]
			measureOrdinary(t, n.API(), time.Second) // a warm-up
			before := measureOrdinary(t, n.API(), fairnessWindow)

			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			var greedy sync.WaitGroup
			var served atomic.Int64
			from := transportFrom(t, 2)
			for range g.connections {
				greedy.Go(func() {
					for ctx.Err() == nil {
						if call(ctx, from, n.API(), g.request, g.body(n.Home.Genesis.ID())) {
							served.Add(1)
						}
					}
				})
			}
			measureOrdinary(t, n.API(), time.Second) // the greedy client signs its first batches
			beside := measureOrdinary(t, n.API(), fairnessWindow)
			stop()
			greedy.Wait()
			ratio := beside.p50.Seconds() / before.p50.Seconds()
			t.Logf("alone: %s; beside the greedy client: %s; ratio %.2f; it had %d requests served", before, beside, ratio, served.Load())
			if ratio > 2 || beside.failed > 0 {
				t.Error("the greedy client has harmed the others")
			}
		})
	}
}
