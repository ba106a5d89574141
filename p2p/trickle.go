package p2p

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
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

// SetTrickled names the members whose unasked-for blocks are read at a trickle:
// 1 MiB a second, of which the Handler gets as many as take it 2% of its time. The
// rest are dropped. Statuses and the answers to our requests are read as before.
// The latest call wins, and only members of the present committee count.
func (n *Network) SetTrickled(ids []peer.ID) {
	if byPeer := n.budgets.byPeer.Load(); byPeer != nil {
		for id, m := range *byPeer {
			m.trickle.on.Store(slices.Contains(ids, id))
		}
	}
}

// takeBlock hands an unasked-for block to the Handler. It runs on the goroutine of
// the sender's stream, so whatever it costs or waits for holds up no other peer.
func (n *Network) takeBlock(from peer.ID, raw []byte, via Path) {
	m := n.budgets.of(from)
	var err error
	if m != nil && m.trickle.on.Load() {
		err = n.trickleBlock(m, from, raw, via)
	} else {
		err = n.cfg.Handler.Block(from, raw, via)
	}
	if err != nil { // The Handler counts a bad block. Those behind it stand alone.
		n.budgets.news(from).pay(priceInvalid)
	}
}

// trickleBlock drops what there is no time for. Were it to wait instead, small
// blocks would be ever staler, and would keep the statuses behind them waiting.
func (n *Network) trickleBlock(m *member, from peer.ID, raw []byte, via Path) error {
	n.pause(m.trickle.bytes.owe(time.Duration(len(raw))*time.Second/trickleBytes), nil, throttleTrickle)
	if m.trickle.work.debt() > 0 {
		n.metrics.refuse(refuseTrickle)
		m.news.pay(priceItem)
		return nil
	}
	start := time.Now()
	err := n.cfg.Handler.Block(from, raw, via)
	// The price stands for what follows the Handler's return: a step of the core, and a write.
	m.trickle.work.owe(min(time.Since(start)+priceRequest, maxTrickleWork) * trickleWaitPerWork)
	return err
}
