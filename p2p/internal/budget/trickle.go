package budget

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

const (
	// A trickle is 1 MiB a second, and 2% of a processor.
	trickleBytes       = 1 << 20
	trickleWaitPerWork = 50
	// maxTrickleWork is about what the dearest block takes. Any more was a pause of ours.
	maxTrickleWork = 500 * time.Millisecond
)

// trickle is how much of a member's unasked-for blocks has been taken.
type trickle struct {
	on          atomic.Bool
	bytes, work account
}

// SetTrickled names the members whose unasked-for blocks are read at a trickle.
func (m *Members) SetTrickled(ids []peer.ID) {
	for id, known := range *m.byPeer.Load() {
		known.trickle.on.Store(slices.Contains(ids, id))
	}
}

// TakeBlock has an unasked-for block of a size handled, unless the trickle drops it. It runs
// on the goroutine of the sender's stream, so what it costs or waits for holds up no other peer.
func (m *Members) TakeBlock(from peer.ID, size int, handle func() error) {
	var err error
	if known := m.of(from); known != nil && known.trickle.on.Load() {
		err = known.trickleBlock(size, handle)
	} else {
		err = handle()
	}
	if err != nil { // The Handler counts a bad block. Those behind it stand alone.
		m.News(from).Pay(PriceInvalid)
	}
}

// trickleBlock drops what there is no time for. Were it to wait instead, small
// blocks would be ever staler, and would keep the statuses behind them waiting.
func (m *member) trickleBlock(size int, handle func() error) error {
	m.news.pause(m.trickle.bytes.Owe(time.Duration(size)*time.Second/trickleBytes), nil, metrics.ThrottleTrickle)
	if m.trickle.work.Debt() > 0 {
		m.news.metrics.Refuse(metrics.RefuseTrickle)
		m.news.Pay(PriceItem)
		return nil
	}
	start := time.Now()
	err := handle()
	// The price stands for what follows the Handler's return: a step of the core, and a write.
	m.trickle.work.Owe(min(time.Since(start)+PriceRequest, maxTrickleWork) * trickleWaitPerWork)
	return err
}
