package streams

import (
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxUnanswered bounds the failures that wait for a slow Handler. Beyond it
// they go unreported.
const maxUnanswered = 1024

// fetch runs ask on a new stream in one of a link's slots, and then calls ended, on
// another goroutine than the caller's. It calls ended even if the peer is away or has no slot free.
func (st *Streams) fetch(to peer.ID, id protocol.ID, slotsOf func(*link) tasks.Slots, queue string, ask func(network.Stream) error, ended func()) {
	l := st.link(to)
	if l == nil || !slotsOf(l).Take() {
		st.cfg.Metrics.Drop(queue)
		tasks.Offer(st.unanswered, ended)
		return
	}
	st.cfg.Tasks.Go(func() {
		s, err := wire.OpenStream(l.ctx, st.host, to, id)
		if err == nil {
			err = ask(s)
			st.cfg.Guard.Finish(s, err)
		}
		if err != nil {
			st.cfg.Metrics.Drop(queue)
		}
		// The end often prompts the next request, which needs the slot.
		slotsOf(l).Release()
		if st.ctx.Err() == nil {
			ended()
		}
	})
}

// reportUnanswered keeps a fetch from calling the Handler, which may be
// waiting for the very goroutine that asked.
func (st *Streams) reportUnanswered() {
	for {
		select {
		case report := <-st.unanswered:
			report()
		case <-st.ctx.Done():
			return
		}
	}
}

// A [Watcher] hears of a block's progress once there is this much of it,
// and this long after it last did.
const (
	ReportBytes = 32 << 10
	ReportPause = 10 * time.Millisecond
)

// reporter passes the progress of one block, or one range of commits, on.
func (st *Streams) reporter(from peer.ID) func(bytes int) {
	unreported, last := 0, time.Now()
	return func(bytes int) {
		unreported += bytes
		if unreported >= ReportBytes && time.Since(last) >= ReportPause {
			st.cfg.Watcher.Receiving(from, unreported)
			unreported, last = 0, time.Now()
		}
	}
}
