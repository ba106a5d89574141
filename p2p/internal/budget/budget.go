package budget

import (
	"time"

	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// Prices are fixed and not measured, but for a service's, so that a pause of ours is never the member's debt.
const (
	priceByte    = 2 * time.Nanosecond    // read or written
	PriceItem    = 2 * time.Microsecond   // a field of an RPC, or a block that we do not have
	PriceMessage = 10 * time.Microsecond  // an RPC for a router, or a block or commit sent again
	PriceRequest = 100 * time.Microsecond // a stream, a status, a DHT request or an announcement
	// PriceInvalid is far above the cost, since no honest member ever pays it.
	PriceInvalid = 20 * time.Millisecond
	// MaxServicePrice caps the price of a service, whose work varies so much that it is measured.
	MaxServicePrice = 100 * time.Millisecond

	// WaitPerWork makes each of a member's two budgets 4% of a processor.
	WaitPerWork = 25
	// MaxPause is the longest that a stream waits at a time. A greater debt than
	// that stalls the member's whole connection.
	MaxPause = 5 * time.Second
)

// PriceOfBytes is the price of reading or writing so many.
func PriceOfBytes(size int) time.Duration { return time.Duration(size) * priceByte }

// Budget slows a member down to its share of useless work. The stream that
// caused the work waits, so the member cannot go on either, and nothing queues up.
// A nil budget is a stranger's, and does nothing: strangers are held to rates.
type Budget struct {
	account
	pauser
}

// Charge takes a price, and leaves the waiting to whoever pays next.
func (b *Budget) Charge(price time.Duration) {
	if b != nil {
		b.Owe(price * WaitPerWork)
	}
}

// Pay takes a price, and waits while the member is in debt.
func (b *Budget) Pay(price time.Duration) {
	if b != nil {
		b.pause(b.Owe(price*WaitPerWork), nil, metrics.ThrottleBudget)
	}
}

// pauser makes members wait, and counts for how long.
type pauser struct {
	stopped <-chan struct{}
	metrics *metrics.Metrics
}

// pause waits for up to MaxPause, or until the network or the connection closes.
func (p pauser) pause(d time.Duration, closed <-chan struct{}, reason string) {
	if d <= 0 {
		return
	}
	start := time.Now()
	select {
	case <-time.After(min(d, MaxPause)):
	case <-closed:
	case <-p.stopped:
	}
	p.metrics.Throttled.WithLabelValues(reason).Add(time.Since(start).Seconds())
}
