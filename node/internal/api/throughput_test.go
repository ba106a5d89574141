package api_test

import (
	"context"
	"net"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

// BenchmarkRoutes times client and server together, for 512-byte transactions.
func BenchmarkRoutes(b *testing.B) {
	const count = 500
	must := func(b *testing.B, err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	backend := apitest.NewBackend()
	server := api.NewLowered(backend, api.Lowered{})
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	served := make(chan error, 1)
	go func() { served <- server.Serve(ln) }()
	node, err := client.New(ln.Addr().String())
	must(b, err)
	tx, err := block.NewTx(block.KindData, make([]byte, 512))
	must(b, err)
	perTx := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/tx") }

	b.Run("stream", func(b *testing.B) {
		from, txs := backend.Tip()+1, slices.Repeat([]block.Tx{tx}, count)
		for range b.N {
			must(b, backend.Submit(txs))
		}
		b.ResetTimer()
		for commit, err := range node.Stream(b.Context(), from, client.ReuseBuffers()) {
			if must(b, err); commit.Index == backend.Tip() {
				break
			}
		}
		perTx(b)
	})
	b.Run("batch", func(b *testing.B) {
		backend.Set(apitest.Faults{Stalled: true})
		batch := slices.Repeat([][]byte{tx.Payload()}, count)
		for b.Loop() {
			must(b, node.SubmitBatch(b.Context(), batch))
		}
		perTx(b)
	})
	node.Close()
	must(b, server.Shutdown(context.Background()))
	must(b, <-served)
}
