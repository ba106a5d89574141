package replica

import (
	"encoding/binary"
	"strconv"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// unknownOwn reports whether a header of this epoch is ours, and not among those
// that we remember: our latest, and all above the floor.
func (e *epoch) unknownOwn(h *block.Header) bool {
	if e.proposer == nil || h.Author != e.self {
		return false
	}
	last := e.proposer.Last()
	return h.Ref != last && (h.Round >= last.Round || h.Round > e.dag.Floor() && !e.dag.Knows(h.Ref))
}

// noticeOwn takes any verified header. One that we signed and do not remember
// means that our data is stale, or that a second copy of the key is running.
func (r *Replica) noticeOwn(h *block.Header) {
	e := r.epoch
	if !e.unknownOwn(h) {
		return
	}
	if !e.lost {
		e.lost = true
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
