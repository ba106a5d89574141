package replica

import (
	"encoding/binary"
	"errors"
	"strconv"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// lastBlocks remembers how far each author has got, across restarts. Signing a
// second block for a round is the one thing that an honest validator must never
// do, and those who have seen its blocks can tell it when its disk has forgotten.
type lastBlocks struct {
	state     *fpc.State
	committee *block.Committee
	dag       *consensus.DAG
	proposer  *consensus.Proposer // nil on a follower
	self      block.Author

	own   *block.Block  // our latest block, if we have its body
	lost  bool          // we have met a block of ours that our disk does not know
	saved []block.Round // by author: the round stored under prefixSeen
}

// signed takes a block of ours, new or from the disk.
func (l *lastBlocks) signed(b block.Verified) {
	l.proposer.Signed(b.Ref)
	l.own = b.Block()
}

// unknownOwn reports whether a header of this epoch is ours, and not among those
// that we remember: our latest, and all above the floor.
func (l *lastBlocks) unknownOwn(h *block.Header) bool {
	if l.proposer == nil || h.Author != l.self {
		return false
	}
	last := l.proposer.Last()
	return h.Ref != last && (h.Round >= last.Round || h.Round > l.dag.Floor() && !l.dag.Knows(h.Ref))
}

// noticeOwn takes any verified header. One that we signed and do not remember
// means that our data is stale, or that a second copy of the key is running.
func (l *lastBlocks) noticeOwn(h *block.Header) {
	if !l.unknownOwn(h) {
		return
	}
	if !l.lost {
		l.lost = true
		l.state.Put(keyLost, binary.BigEndian.AppendUint64(nil, uint64(h.Epoch)))
	}
	if h.Round > l.proposer.Last().Round {
		l.proposer.Signed(h.Ref)
		l.dag.Witness(h)
		l.own = nil
		l.state.Put(seenKey(l.self), h.Bytes())
	}
}

func seenKey(a block.Author) string { return prefixSeen + strconv.Itoa(int(a)) }

// saveSeen stores the highest header of each author that has fallen below the
// floor. A restart loads only the blocks above it, and we must still know our
// own last round and be able to tell others theirs.
func (l *lastBlocks) saveSeen() {
	for a := range block.Author(l.committee.Size()) {
		if h := l.dag.Highest(a); h != nil && h.Round <= l.dag.Floor() && h.Round > l.saved[a] {
			l.saved[a] = h.Round
			l.state.Put(seenKey(a), h.Bytes())
		}
	}
}

func (l *lastBlocks) load(disk Disk) error {
	lost, err := disk.Get(keyLost)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	l.lost = len(lost) == 8 && block.Epoch(binary.BigEndian.Uint64(lost)) == l.committee.Epoch()
	return disk.Scan(prefixSeen, func(_ string, value []byte) error {
		h, err := block.DecodeHeader(value)
		if err != nil || h.Epoch != l.committee.Epoch() {
			return err
		}
		if err := l.committee.VerifyHeader(h); err != nil {
			return err
		}
		l.dag.Witness(h)
		if l.proposer != nil && h.Author == l.self {
			l.proposer.Signed(h.Ref)
		}
		return nil
	})
}
