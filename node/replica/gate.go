package replica

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// gateGrace is how long the remaining members get to answer.
const gateGrace = 200 * time.Millisecond

// gate is the "my last block" rule. Our disk may be new or an old backup, so
// we sign nothing in an epoch until peers have said what they saw us sign.
type gate struct {
	answered block.Tally
	opensAt  time.Time // zero until enough have answered
	open     bool
	// lost is set once we meet a block of ours that our disk does not know.
	lost bool
}

// gateOpen reports whether we may sign: all other members have answered, or
// over a third of the stake has and the rest have had their moment.
func (r *Replica) gateOpen() bool {
	e := r.epoch
	g, c := &e.gate, e.committee
	if g.opensAt.IsZero() && 3*g.answered.Stake() > c.Total() {
		g.opensAt = r.now.Add(gateGrace)
	}
	g.open = g.open || g.answered.Stake() == c.Total()-c.Stake(e.self) || !g.opensAt.IsZero() && !r.now.Before(g.opensAt)
	if !g.open {
		r.out.wakeBy(g.opensAt)
	}
	return g.open
}

// unknownOwn reports whether a header of this epoch claims to be ours, and is
// at least as high as our latest without being it.
func (e *epoch) unknownOwn(h *block.Header) bool {
	if e.proposer == nil || h.Author != e.self {
		return false
	}
	last := e.proposer.Last()
	return h.Round > last.Round || h.Round == last.Round && h.Digest != last.Digest
}

// noticeOwn takes any verified header. One that we signed and do not remember
// means that our data is stale, or that a second copy of the key is running.
func (r *Replica) noticeOwn(h *block.Header) {
	e := r.epoch
	if !e.unknownOwn(h) {
		return
	}
	if !e.gate.lost {
		e.gate.lost = true
		r.put(keyLost, binary.BigEndian.AppendUint64(nil, uint64(h.Epoch)))
	}
	if h.Round > e.proposer.Last().Round {
		e.proposer.Signed(h.Ref)
		e.dag.Witness(h)
		e.own = nil
		r.put(seenKey(e.self), h.Bytes())
	}
}

func seenKey(a block.Author) string { return prefixSeen + strconv.Itoa(int(a)) }

// saveSeen stores the highest header of each author that has fallen below the
// floor. A restart loads only the blocks above it, and we must still know our
// own last round and be able to tell others theirs.
func (r *Replica) saveSeen() {
	e := r.epoch
	for a := range block.Author(e.committee.Size()) {
		if h := e.dag.Highest(a); h != nil && h.Round <= e.dag.Floor() && h.Round > e.seenSaved[a] {
			e.seenSaved[a] = h.Round
			r.put(seenKey(a), h.Bytes())
		}
	}
}
