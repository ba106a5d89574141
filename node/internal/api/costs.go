package api

import (
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// These are the estimates of processor time at which the pacer charges clients.
// A transaction's is what it costs four validators together, by the figures in
// docs/performance.md, because other clients wait for all of them.
const (
	requestCost      = 100 * time.Microsecond
	receivedByteCost = 25 * time.Nanosecond
	dataTxCost       = 4 * time.Microsecond
	signedTxCost     = 200 * time.Microsecond
	commitCost       = 50 * time.Microsecond
	commitByteCost   = 6 * time.Nanosecond
	objectCost       = 5 * time.Microsecond
	scrapeCost       = 2 * time.Millisecond
)

// A client's first few streams read the latest commits free of charge. The
// network sets their pace, and a reader that was held back would never catch up.
const freeStreams, freeCommits = 4, 64

// charged adds a fixed cost to each request of a handler.
func charged(pacer *share.Pacer, cost time.Duration, handle handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		pacer.Charge(clientOf(r), cost)
		return handle(w, r)
	}
}
