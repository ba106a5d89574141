package replica

import (
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/stamp"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/standing"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

const (
	// maxUnwrittenBytes is how much of others' blocks may wait for a write that
	// is needed anyway.
	maxUnwrittenBytes = 4 << 20
	// maxProposalsPerStep lets the driver breathe while we build missed rounds.
	maxProposalsPerStep = 16
	// downloadBytes is the default for [Limits.DownloadBytes].
	downloadBytes = 64 << 20
	// behindRounds is how far ahead a block must be before we catch up by
	// certified commits, instead of fetching its history.
	behindRounds block.Round = 12
)

// Config is what a replica is made from.
type Config struct {
	Genesis *genesis.Genesis
	Machine fpc.Machine
	Signer  *block.Signer
	Pacing  consensus.Pacing
	Disk    Disk
	Pool    Pool
	Limits  Limits
}

// Limits bound a replica's buffers. They decide how fast it gets a block, and
// never whether, so a test may shrink each to 1. A zero field stands for the default.
type Limits struct {
	consensus.Limits
	// DownloadBytes bounds the blocks of certified commits that wait for their turn.
	DownloadBytes int
	// TargetBytes is [fpc.Config.TargetBytes].
	TargetBytes int
	// Penalty is the shortest time for which an author loses a privilege. Safety
	// must not rest on shunning, so a test may shrink this too.
	Penalty time.Duration
}

// Pool is the transactions that clients have handed to this node.
type Pool interface {
	// Take removes the oldest transactions, up to a count and a sum of sizes.
	Take(count, bytes int) []block.Tx
	Empty() bool
}

// Replica is the state of one node.
type Replica struct {
	cfg   Config
	now   time.Time
	wall  func(now time.Time) time.Time // nil if now itself is what the wall clock shows
	epoch *epoch
	state *fpc.State

	timings    *timing.Timings
	peers      *peers.Table
	book       *standing.Book
	shelf      shelf
	carry      carry
	follower   follower
	hearing    hearing
	lender     lender
	borrowings borrowings
	dossier    dossier
	stamper    stamp.Stamper
	counters   Counters

	out       Effects
	unwritten int   // bytes of the blocks in out.Write
	dirty     bool  // progress has changed since it was last written
	fault     error // once set, the replica is dead
}

// Committee returns the current epoch's committee.
func (r *Replica) Committee() *block.Committee { return r.epoch.committee }

// SetWall says what the wall clock shows at each moment. With it a test can make
// that clock step, while the time between events runs on.
func (r *Replica) SetWall(wall func(now time.Time) time.Time) { r.wall = wall }

// OnStored takes the news that the disk shows the next batch that has State.
func (r *Replica) OnStored() {
	r.state.Stored()
	r.shelf.stored()
}

// OnPeer takes the news that a peer has connected or gone.
func (r *Replica) OnPeer(id peer.ID, up bool) {
	e := r.epoch
	if up {
		r.peers.Add(id, e.committee)
		e.greeter.greet(r.now, id, true, true)
		return
	}
	r.peers.Remove(id)
	if a, ok := e.committee.Author(id); ok && e.proposer != nil {
		e.proposer.Expect(a, false)
	}
}

// OnBlock takes a block from a peer. Fetched says that we had asked for it.
func (r *Replica) OnBlock(now time.Time, from peer.ID, b block.Verified, fetched bool) {
	r.now = now
	e := r.epoch
	if b.Epoch != e.committee.Epoch() {
		return // verified just before the epoch changed
	}
	e.last.noticeOwn(b.Header)
	// A second copy keeps the link as busy as a first. If it passed for silence, one
	// request too many would bring on the next.
	if commit, here := e.catchup.Part(b.Ref); commit > 0 && !here || fetched && e.catchup.Owed() > 0 {
		r.peers.Downloaded(now, from, len(b.Bytes()))
	}
	taken := e.catchup.Offer(b)
	// Only members have an account in the DAG, so a stranger's block must be wanted.
	_, member := e.committee.Author(from)
	if !taken && (member || e.dag.Wants(b.Ref)) {
		r.add(from, b, fetched)
	}
	e.scheduler.Arrived(now, from, b.Ref, fetched)
}

// add offers a peer's block to the DAG.
func (r *Replica) add(from peer.ID, b block.Verified, fetched bool) {
	e := r.epoch
	if b.Round > e.dag.QuorumRound()+behindRounds {
		r.peers.Claim(from, b.Commit.Index)
	}
	fresh := b.Round > e.dag.Floor() && !e.dag.Knows(b.Ref)
	e.trust.noteArrival(r.now, from, b, fetched, fresh)
	g := e.dag.Add(b, from)
	if g.Twin || proposesJunk(b) {
		r.book.Charge(r.now, b.Author, standing.Offending)
	}
	if fetched && fresh {
		for _, w := range g.Missing { // its parents are not on their way either
			e.scheduler.Want(r.now, w.Ref, r.now)
		}
		if len(g.Missing) > 0 && len(g.Accepted) == 0 && e.proposer != nil && e.watch.Deep(r.now) {
			e.greeter.greet(r.now, from, true, false)
		}
	}
	r.absorb(g)
}

// Step does all that the events so far allow. After an error the replica must
// not be used again, and the effects must not be carried out.
func (r *Replica) Step(now time.Time) (Effects, error) {
	r.now = now
	r.commit()
	for built := 0; r.fault == nil && r.propose(); built++ {
		r.commit()
		if built == maxProposalsPerStep {
			r.out.wakeBy(now)
			break
		}
	}
	if r.epoch.proposer == nil {
		r.follower.step(now, r.epoch.catchup.Next())
	}
	r.lender.step(now, r.epoch, r.delivering())
	r.repair()
	r.epoch.slideWindow(&r.out)
	r.out.wakeBy(r.epoch.fast.Sweep(now))
	r.takeNotices()
	if err := r.state.Err(); err != nil { // it may well be the cause of any other fault
		return Effects{}, fmt.Errorf("reading the data directory: %w", err)
	}
	if r.fault != nil {
		return Effects{}, r.fault
	}
	return r.flush(), nil
}

// flush hands over the effects. Others' blocks alone are no reason to write,
// so they wait for the next batch.
func (r *Replica) flush() Effects {
	if r.dirty || r.shelf.needsWrite(r.epoch.dag) {
		r.state.Put(keyProgress, r.epoch.progress().encode())
		r.dirty = false
	}
	r.out.Write.State = r.state.Drain()
	if len(r.out.Write.State) > 0 {
		r.shelf.handedOver(write{r.epoch.dag, r.epoch.accepted})
	}
	out := r.out
	r.out = Effects{}
	if len(out.Write.State)+len(out.Publish)+len(out.Greetings) == 0 && r.unwritten < maxUnwrittenBytes {
		r.out.Write, out.Write = out.Write, Batch{}
	} else {
		r.unwritten = 0
	}
	return out
}

// absorb follows up on a change to the DAG.
func (r *Replica) absorb(g consensus.Growth) {
	e := r.epoch
	for _, b := range g.Accepted {
		r.out.Write.Blocks = append(r.out.Write.Blocks, b)
		r.unwritten += len(b.Bytes())
		e.fast.Accept(b)
		e.track(r.now, b)
		if proposesJunk(b) || votesBlindly(b, e.dag) {
			r.book.Charge(r.now, b.Author, standing.Offending)
		}
	}
	for _, w := range g.Missing {
		e.scheduler.Want(r.now, w.Ref, e.trust.grace(r.now, w.Ref))
	}
	if g.Evidence != nil {
		r.dossier.accuse(e.committee.ID(g.Evidence.First.Author), *g.Evidence)
	}
}

func (r *Replica) takeNotices() { r.out.Notices = append(r.out.Notices, r.epoch.fast.Notices()...) }

func (r *Replica) fail(err error) {
	if r.fault == nil {
		r.fault = err
	}
}
