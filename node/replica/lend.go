package replica

import (
	"cmp"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

const (
	// The terms of a loan last for a span of rounds past our latest leader. A short
	// span frees a lost loan sooner, and a long one suits a node that is far away.
	minSpan block.Round = 64
	maxSpan block.Round = 1 << 14
	// signedTries is how many peers get a signed transaction that no block shows.
	// Validators do not say what they drop, so we cannot wait for it for ever.
	signedTries = 3
	// backlogBytes in one block suggest that its author has more waiting.
	backlogBytes = minShare / 2
	// decisionRounds is about how long a leader takes to be committed.
	decisionRounds block.Round = 8
)

// Answer is how a peer answered a [Forward].
type Answer int

const (
	// Taken means that the peer has the transactions, or may have: its answer was lost.
	Taken Answer = iota
	// Refused means that it certainly has none of them, as do the answers below.
	Refused
	// Late means that the terms had run out when they arrived.
	Late
	// NoTerms means that the peer, or the validator behind it, runs the first
	// release, which takes transactions only without terms.
	NoTerms
)

// lender gets transactions committed through other nodes, for a follower or for a
// validator whose blocks are not delivered. It keeps each until a commit shows it.
//
// The danger is in trying a second peer while the first may still deliver. A peer
// that accepts [Terms] removes it. With any other we can only wait a good while.
type lender struct {
	timings *timing.Timings
	peers   *peers.Table
	hearing *hearing
	carry   *carry
	out     *Effects
	depth   block.Round

	loans   loans
	offer   *offer // the one that is not answered yet
	span    block.Round
	offerAt time.Time
	hurryAt time.Time
	// movedAt is the clock of [hearing] when we last had nothing to lend, or saw some of it committed.
	movedAt time.Duration
}

// offer has no loan if it only asks the peer to hurry.
type offer struct {
	to   *peers.Peer
	loan *loan
}

// OnAnswer takes the answer to a [Forward].
func (r *Replica) OnAnswer(now time.Time, a Answer) { r.lender.answered(now, a) }

// OnForwarded is [Replica.OnAnswer] for a driver that sends no terms. The
// replica forgets what was taken, and offers the rest to another peer.
func (r *Replica) OnForwarded(now time.Time, taken bool) {
	l := &r.lender
	if !taken {
		l.answered(now, Refused)
		return
	}
	if l.offer != nil && slices.Contains(l.loans.open, l.offer.loan) {
		l.loans.discard(l.offer.loan)
	}
	l.offer = nil
}

func (l *lender) answered(now time.Time, a Answer) {
	o := l.offer
	l.offer = nil
	if o == nil || a == Taken {
		return
	}
	if a == NoTerms {
		o.to.NoTermsUntil = now.Add(l.timings.NoTerms)
	} else {
		o.to.SpurnedUntil = timing.Later(o.to.SpurnedUntil, now.Add(l.timings.MaxRetry))
	}
	if !slices.Contains(l.loans.open, o.loan) {
		return
	}
	if a == Late {
		l.lengthen(o.loan)
	}
	if a != NoTerms || !o.loan.bound() {
		l.offerAt = now.Add(l.timings.Retry)
	}
	l.takeBack(o.loan)
}

func (l *lender) lengthen(missed *loan) {
	l.span = min(max(l.span, 2*missed.terms.Until.Minus(missed.from)), maxSpan)
}

func (l *lender) takeBack(lent *loan) {
	l.loans.end(lent)
	l.carry.putBack(lent.carried)
}

// committed settles loans by a new commit, and takes back those that have lapsed.
func (l *lender) committed(now time.Time, e *epoch, d *block.Delivery) {
	if len(l.loans.open) == 0 {
		return
	}
	for _, lent := range l.loans.settle(e.committee, d) {
		l.movedAt, lent.busyAt = l.hearing.clock, l.hearing.clock
		if lent.bound() && lent.terms.Epoch == d.Epoch {
			l.span = min(max(4*d.Leader.Round.Minus(lent.from), minSpan), l.span)
		}
	}
	var busy block.AuthorSet
	for _, b := range d.Blocks {
		if len(b.Bytes()) >= backlogBytes {
			busy.Add(b.Author)
		}
	}
	for _, lent := range slices.Clone(l.loans.open) {
		holder, member := e.committee.Author(lent.to)
		if member && busy.Has(holder) || !member && busy != (block.AuthorSet{}) || e.catchup.Busy() {
			lent.busyAt = l.hearing.clock
		}
		if l.lapsed(e, lent) {
			l.recall(now, e, lent)
		}
	}
}

// lapsed reports whether to stop waiting for a loan.
func (l *lender) lapsed(e *epoch, lent *loan) bool {
	if lent.bound() && lent.data > 0 {
		return lent.terms.Epoch < e.committee.Epoch() || lent.terms.Until <= e.commitFloor()
	}
	if l.offer != nil && l.offer.loan == lent {
		return false
	}
	patience := l.timings.Unbound
	if lent.data == 0 { // a second copy of a signed transaction does no harm
		patience = l.timings.Unheard
	}
	return l.hearing.clock-lent.busyAt >= patience || l.hearing.clock-lent.lentAt >= l.timings.MaxUnbound
}

// recall takes back a lapsed loan, for another peer.
func (l *lender) recall(now time.Time, e *epoch, lent *loan) {
	// The end of an epoch cuts terms short, and is no reason for longer ones. But the
	// holder is passed over then too, or short epochs would hide one that drops everything.
	if lent.bound() && lent.data > 0 && !e.fast.Ended() {
		l.lengthen(lent)
	}
	if p := l.peers.Find(lent.to); p != nil {
		p.SpurnedUntil = now.Add(l.timings.Shun)
	}
	if lent.data == 0 {
		lent.tries++
		l.movedAt = l.hearing.clock
	}
	if lent.tries < signedTries {
		l.takeBack(lent)
	} else {
		l.loans.discard(lent)
	}
}

// skip gives up the lent data, as any of the commits that a snapshot skips may hold it.
func (l *lender) skip() {
	for _, lent := range slices.Clone(l.loans.open) {
		l.loans.discard(lent)
		l.carry.park(slices.DeleteFunc(slices.Clone(lent.txs), func(tx block.Tx) bool { return tx.Kind() == block.KindData }))
	}
}

// stranded reports whether commits have long gone by without anything that we wait for.
func (l *lender) stranded() bool { return l.hearing.clock-l.movedAt >= l.timings.Stranded }

// step makes the next offer, if one is due. A validator that is delivering
// lends nothing, but may still have loans from before.
func (l *lender) step(now time.Time, e *epoch, delivering bool) {
	waiting := !delivering && (!l.carry.empty() || !l.carry.pool.Empty())
	if !waiting && len(l.loans.open) == 0 || e.catchup.Busy() {
		l.movedAt = l.hearing.clock
	}
	// Terms start from our latest commit, so they are of no use while that is old.
	if l.offer != nil || e.catchup.Busy() || e.fast.Ended() {
		return
	}
	if target := l.awaitedRound(e, delivering); target > 0 && !now.Before(l.hurryAt) {
		l.hurryAt = now.Add(l.timings.Overdue)
		if l.hurry(now, e, target) {
			return
		}
	}
	switch {
	case !waiting || l.loans.full():
	case now.Before(l.offerAt):
		l.out.wakeBy(l.offerAt)
	default:
		l.lend(now, e)
	}
}

// awaitedRound returns the round that frees what is overdue, or 0. At the idle
// pace that would take most of a minute, so we ask a member to hurry.
func (l *lender) awaitedRound(e *epoch, delivering bool) block.Round {
	var last block.Round
	for _, lent := range l.loans.open {
		if lent.bound() && lent.data > 0 && l.hearing.clock-lent.busyAt >= l.timings.Overdue {
			last = max(last, lent.terms.Until)
		}
	}
	if ours := e.work.ours; !delivering && len(ours) > 0 {
		last = max(last, ours[len(ours)-1].Round)
	}
	if last == 0 {
		return 0
	}
	return last + l.depth + decisionRounds
}

// hurry asks a peer other than the holder of the oldest loan, if there is one.
func (l *lender) hurry(now time.Time, e *epoch, target block.Round) bool {
	others := slices.DeleteFunc(l.candidates(now), func(p *peers.Peer) bool { return now.Before(p.NoTermsUntil) })
	if len(others) == 0 {
		return false
	}
	to := others[0]
	if len(others) > 1 && len(l.loans.open) > 0 && l.loans.open[0].to == to.ID {
		to = others[1]
	}
	l.offer = &offer{to: to}
	l.out.Forward = &Forward{To: to.ID, Terms: Terms{e.committee.Epoch(), target}}
	return true
}

// lend offers the carry's first entry. It goes through the carry, so a crash loses none of it.
func (l *lender) lend(now time.Time, e *epoch) {
	candidates := l.candidates(now)
	if len(candidates) == 0 {
		return
	}
	// If the offer left before its record, a power loss could make us offer the entry
	// again at once. A fresh entry would be lost together with that record.
	l.out.Write.Sync = l.out.Write.Sync || !l.carry.empty()
	entry, ok := l.carry.takeForLoan()
	if !ok {
		return
	}
	to, clock := candidates[0], l.hearing.clock
	lent := &loan{carried: entry, to: to.ID, from: e.chain.LeaderRound(e.chain.Tip()), lentAt: clock, busyAt: clock}
	if !now.Before(to.NoTermsUntil) {
		lent.terms = Terms{e.committee.Epoch(), lent.from + l.span}
	}
	l.loans.add(lent)
	l.offer = &offer{to, lent}
	l.out.Forward = &Forward{To: to.ID, Txs: entry.txs, Terms: lent.terms}
}

// candidates returns the peers to lend to, best first. Those that have lately
// failed us come last, and take turns.
func (l *lender) candidates(now time.Time) []*peers.Peer {
	all := slices.Clone(l.peers.All())
	// Without terms a follower keeps what it takes, and could lend it back to us. It
	// takes only if it reaches a member that delivers, and then this rule holds for it.
	if slices.ContainsFunc(all, func(p *peers.Peer) bool { return l.hearing.delivers(p.ID) }) {
		all = slices.DeleteFunc(all, func(p *peers.Peer) bool { return !l.hearing.delivers(p.ID) && now.Before(p.NoTermsUntil) })
	}
	slices.SortStableFunc(all, func(a, b *peers.Peer) int {
		return cmp.Or(timing.Later(a.SpurnedUntil, now).Compare(timing.Later(b.SpurnedUntil, now)), l.rank(now, a)-l.rank(now, b))
	})
	return all
}

func (l *lender) rank(now time.Time, p *peers.Peer) int {
	const (
		member = iota
		firstReleaseMember
		follower
		firstReleaseFollower
		unheardMember
	)
	switch old := now.Before(p.NoTermsUntil); {
	case slices.Contains(l.hearing.unheard, p.ID):
		return unheardMember
	case l.hearing.delivers(p.ID) && old:
		return firstReleaseMember
	case l.hearing.delivers(p.ID):
		return member
	case old:
		return firstReleaseFollower
	}
	return follower
}

// Held returns the transactions that we have taken from the pool and not seen
// committed. The slices never change, so another goroutine may read them.
func (r *Replica) Held() (held [][]block.Tx) {
	for _, entry := range r.carry.entries {
		held = append(held, entry.txs)
	}
	for _, lent := range r.lender.loans.open {
		held = append(held, lent.txs)
	}
	for _, b := range r.epoch.work.ours {
		held = append(held, b.Txs)
	}
	for _, batch := range r.epoch.borrowed.batches {
		held = append(held, batch.txs)
	}
	return held
}
