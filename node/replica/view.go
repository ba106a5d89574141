package replica

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Counters count what has happened since the replica was opened.
type Counters struct {
	// Slots counts our own decisions, by rule and then status.
	Slots [consensus.Indirect + 1][consensus.Skip + 1]uint64
	// Adopted counts the commits that we took from a peer's certificate.
	Adopted uint64
	// Reproposed counts our transactions whose block was collected or expired.
	Reproposed uint64
	// Requested counts the blocks asked for over streams.
	Requested uint64
	// Stalls counts how often we greeted peers because rounds had stopped.
	Stalls uint64
	// Timeouts counts the waits for a leader or its votes that ran out.
	Timeouts uint64
	// Reloaded counts the blocks read from the disk for their commit.
	Reloaded uint64
}

func (c *Counters) count(d consensus.Decision) { c.Slots[d.Rule][d.Status]++ }

// View is a snapshot for status and metrics. It is safe to share.
type View struct {
	Committee *block.Committee
	Validator bool
	// Round is the highest with a quorum of blocks, and Floor the highest collected.
	Round, Floor   block.Round
	Tip, Certified *block.Record
	// Target is the highest commit that is proven to exist.
	Target block.Index
	// CatchingUp is set while Target is well above Tip.
	CatchingUp bool
	// Closing is set once the epoch change has started.
	Closing bool
	// DataLost is set if peers know a block of ours that our disk does not.
	DataLost bool
	// Unheard lists the members whose blocks the commits have stopped delivering.
	Unheard []peer.ID
	// Delivering is set on a validator that is not among them and can reach the others,
	// and Proven once a block of its own has been delivered since it started.
	Delivering, Proven bool
	// Stranded is set while commits go on, and no peer gets our transactions into one.
	Stranded bool
	// Lent is how many offers of ours are with peers, and not yet committed.
	Lent     int
	Evidence []Evidence
	Counters Counters
	// Slots is the number of leaders a round.
	Slots int
	// The sizes of what the replica holds in memory.
	Accepted, Suspended, Wanted, Queued, Carried, InFlight, Locks, Unwritten int
	// The bytes of the bodies of suspended blocks, and of accepted ones.
	SuspendedBytes, CachedBytes int
	// The members that we do not wait for, that we link late, and that we link
	// only when the quorum needs them.
	Unawaited, LinkedLate, Shunned []peer.ID
	// Trickled lists the members whose unasked-for blocks the driver should read
	// slowly, so that they cost little.
	Trickled []peer.ID
}

// Delivers reports whether a peer is a member whose blocks are being delivered.
func (v *View) Delivers(id peer.ID) bool {
	_, member := v.Committee.Author(id)
	return member && !slices.Contains(v.Unheard, id)
}

// View returns the replica's present state.
func (r *Replica) View() View {
	e := r.epoch
	tip := e.chain.Tip()
	v := View{
		Committee: e.committee, Validator: e.proposer != nil, Round: e.dag.QuorumRound(), Floor: e.dag.Floor(),
		Tip: tip, Certified: e.chain.Certified(), Target: max(tip.Index, e.catchup.Target()), CatchingUp: e.catchup.Busy(),
		DataLost: e.last.lost, Evidence: r.dossier.evidence, Counters: r.counters, Slots: e.sequencer.Schedule().Slots(),
		Wanted: e.scheduler.Len(), Queued: e.catchup.Len(), Carried: len(r.carry.entries),
		Unheard: r.hearing.unheard, Delivering: r.delivering(), Proven: r.hearing.proven,
		Stranded: r.lender.stranded(), Lent: len(r.lender.loans.open),
	}
	v.Accepted, v.Suspended = e.dag.Size()
	v.InFlight, v.Locks = e.fast.Size()
	v.Closing, v.Unwritten = e.fast.Closing(), r.state.Pending()
	v.CachedBytes, v.SuspendedBytes = e.dag.Bytes()
	verdict := r.book.Verdict(r.now)
	v.Unawaited, v.LinkedLate, v.Shunned, v.Trickled = e.ids(verdict.Unawaited), e.ids(verdict.Late), e.ids(verdict.Shunned), e.ids(e.trust.trickled(r.now))
	return v
}

func (e *epoch) ids(authors block.AuthorSet) []peer.ID {
	var ids []peer.ID
	for a := range authors.All() {
		ids = append(ids, e.committee.ID(a))
	}
	return ids
}
