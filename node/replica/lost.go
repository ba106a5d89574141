package replica

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// How long the remaining members get to answer: once over a third of the stake
// has, and once so much has that no more may ever be in reach.
const (
	gateGrace    = 200 * time.Millisecond
	gatePatience = 3 * time.Second
)

// gate is the "my last block" rule. Our disk may be new or an old backup, so
// we sign nothing in an epoch until peers have said what they saw us sign.
type gate struct {
	answered block.Tally
	answers  int
	opensAt  time.Time // zero until enough have answered
	open     bool
	askedAt  block.Round // the highest quorum when we last asked again
	// lost is set once we meet a block of ours that our disk does not know.
	lost bool
}

// gateOpen reports whether we may sign: all other members have answered, or
// over a third of the stake has and the rest have had their moment.
//
// A live network may never give us that third: we may hold over a third
// ourselves, or reach most members only through others. So after a longer wait
// we also go on if the answers make a quorum with us, or if two or more make
// over a third with us. Safety never rested on this rule, since a validator that
// has lost data counts as faulty.
func (r *Replica) gateOpen() bool {
	e := r.epoch
	g, c := &e.gate, e.committee
	answered, own := g.answered.Stake(), c.Stake(e.self)
	switch {
	case g.open:
		return true
	case answered+own == c.Total():
		g.openBy(r.now)
	case 3*answered > c.Total():
		g.openBy(r.now.Add(gateGrace))
	case answered+own >= c.Quorum(), g.answers >= 2 && 3*(answered+own) > c.Total():
		g.openBy(r.now.Add(gatePatience))
	}
	if g.open = !g.opensAt.IsZero() && !r.now.Before(g.opensAt); !g.open {
		r.out.wakeBy(g.opensAt)
	}
	return g.open
}

// checkGate asks again those who have not answered. An answer may be lost, or be
// from the epoch before, and if the others are a quorum without us no round stalls.
func (r *Replica) checkGate() {
	e := r.epoch
	g := &e.gate
	if e.proposer == nil || g.open || !g.opensAt.IsZero() || e.dag.QuorumRound() < g.askedAt+unheardRounds {
		return
	}
	g.askedAt = e.dag.QuorumRound()
	for _, id := range r.peers.preferred() {
		if a, member := e.committee.Author(id); member && !g.answered.Has(a) {
			r.greet(id, true, false)
		}
	}
}

func (g *gate) openBy(t time.Time) {
	if g.opensAt.IsZero() || t.Before(g.opensAt) {
		g.opensAt = t
	}
}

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
