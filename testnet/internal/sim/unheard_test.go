package sim

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Validator 0 knows of no subscriptions, so gossip drops all that it sends. It
// hears the others, who are a quorum: no round stalls.
func TestValidatorWhoseGossipIsLostIsStillDelivered(t *testing.T) {
	s := small(4, 10*sec)
	s.every(ms, Span{sec, s.Duration}, func(w *world) {
		for i := range w.nodes {
			w.nodes[0].links[i].window = replica.Window{Low: 1}
		}
	})
	s.at(s.Duration, func(w *world) {
		for _, b := range w.nodes[0].blocksBy(w.nodes[0]) {
			if b.Timestamp < block.TimestampOf(start.Add(s.Duration/2)) && !w.checker.blocks[b.Digest] {
				t.Fatalf("block %s is not delivered", b.Ref)
			}
		}
	})
	mustRun(t, s)
}
