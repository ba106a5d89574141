package client_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

func Example() {
	address, stop := startNode() // or the API address of a real node
	defer stop()

	ctx := context.Background()
	node, err := client.New(address)
	if err != nil {
		log.Panic(err)
	}
	defer node.Close()

	receipt, err := node.SubmitAndWait(ctx, []byte("hello"))
	if err != nil {
		log.Panic(err)
	}
	for commit, err := range node.Stream(ctx, receipt.CommitIndex) {
		if err != nil {
			log.Panic(err)
		}
		for _, tx := range commit.Transactions {
			if tx.Digest == receipt.Digest {
				fmt.Printf("commit %d holds %q\n", commit.Index, tx.Data)
				return
			}
		}
	}
	// Output: commit 1 holds "hello"
}

// startNode serves the real API over a backend that commits at once.
func startNode() (address string, stop func()) {
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Panic(err)
	}
	server := api.New(api.Config{Backend: apitest.NewBackend(), Metrics: prometheus.NewRegistry(), Log: slog.Default()})
	served := make(chan error, 1)
	go func() { served <- server.Serve(ln) }()
	return ln.Addr().String(), func() {
		_ = server.Shutdown(context.Background())
		if err := <-served; err != nil {
			log.Panic(err)
		}
	}
}
