package light

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxInbox bounds the announcements that wait for a slow consumer. The oldest
// makes way, and its commits are fetched.
const maxInbox = 16

type announcement struct {
	from peer.ID
	raw  []byte
}

// receive is the topic's validator, and the inbox's only writer. A light client is
// a leaf: it relays nothing, so it can leave verification to the consumer.
func (c *Client) receive(from peer.ID, raw []byte) gossip.Verdict {
	if len(c.inbox) == maxInbox {
		select {
		case <-c.inbox:
		default:
		}
	}
	c.inbox <- announcement{from, raw}
	return gossip.Ignore
}

// admit holds an announcement, and reports true, if it is new and valid.
func (c *Client) admit(a announcement) bool {
	s := sourceOf(c.sources, a.from)
	if s == nil || s.lie != nil || c.at.next == 0 {
		return false
	}
	r, err := wire.DecodeAnnouncement(a.raw)
	if err == nil {
		c.fork = c.at.checkHistory(r)
		if c.fork != nil {
			return false
		}
		last := r.Certificate.Record()
		known := func(held message.RecordRange) bool {
			return held.Records[0].Index <= r.Records[0].Index && held.Certificate.Record().Index >= last.Index
		}
		// One of a later epoch cannot be verified yet. Requests lead there.
		if c.at.passed(r) || last.Epoch != c.at.committee.Epoch() || slices.ContainsFunc(c.held, known) {
			return false
		}
		err = r.Verify(c.at.committee)
	}
	if err != nil {
		c.blame(s, err) // Honest nodes verify before they relay.
		return false
	}
	c.hold(r)
	return true
}
