package fpc_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

var (
	firstTrial = flag.Uint64("first-trial", 0, "the seed of the first random epoch")
	trials     = flag.Uint64("trials", 30, "how many random epochs to run")
)

// The proofs of the fast path ask nothing of consensus but that all nodes get the
// same leaders, in rising rounds. So here any block can be the next leader, a
// validator links as little as it may, and the depth is the least that is valid.
// Nodes get blocks and commits at any time, and restart at any time. Each must
// make the records of a node that sees nothing but the commits, and whatever it
// calls final must be in one of them, with the same result.
func TestRandomEpochsAgreeAndKeepWhatIsFinal(t *testing.T) {
	runTrials(t, false)
}

// With every validator faulty nothing is final, but a checkpoint is still a
// function of the commits alone.
func TestRandomEpochsAgreeWhateverIsVotedFor(t *testing.T) {
	runTrials(t, true)
}

func runTrials(t *testing.T, lawless bool) {
	casts := []*cast{newCast(t, 1, 1, 1, 1, 1), newCast(t, 1, 5, 4, 3, 2, 2), newCast(t, 2, 1, 2, 4, 2, 1)}
	results, finals := 0, 0
	for seed := *firstTrial; seed < *firstTrial+*trials; seed++ {
		r := newTrial(t, casts[seed%uint64(len(casts))], seed, lawless)
		r.run()
		results, finals = results+len(r.results), finals+len(r.finals)
	}
	t.Logf("%d results, %d notices of finality", results, finals)
	if *trials > 10 && (results == 0 || finals == 0) {
		t.Error("the trials are too tame to show anything")
	}
}

// cast is a committee whose first members are faulty, and what its clients sign.
type cast struct {
	committee *block.Committee
	signers   []*block.Signer
	faulty    block.Author
	machine   fpc.Machine
	txs       []block.Tx
}

func newCast(t *testing.T, faulty block.Author, stakes ...block.Stake) *cast {
	c := &cast{faulty: faulty}
	g := genesis.New("trial", start, nil)
	for a, stake := range stakes {
		c.signers = append(c.signers, block.NewSigner([32]byte{byte(a)}))
		g.Validators = append(g.Validators, block.Member{ID: c.signers[a].ID(), Stake: stake})
	}
	const coins = 6
	g.Ledger.Accounts = slices.Repeat([]genesis.Account{{Address: alice.Address(), Amount: 100}}, coins)
	var err error
	c.committee, err = g.Committee()
	must(t, err)
	c.machine = ledger.New(g)

	w := &world{t: t, machine: c.machine, committee: c.committee}
	for i := range coins {
		coin := w.coin(i)
		c.txs = append(c.txs, w.pay(alice, bob, coin), w.pay(bob, carol, next(coin)), w.pay(carol, alice, next(next(coin))))
	}
	c.txs = append(c.txs, // the rivals of some of those, and one that needs no votes
		w.pay(alice, carol, w.coin(0)), w.pay(bob, alice, next(w.coin(1))),
		w.tx(bob, ledger.Merge{}, next(w.coin(1)), next(w.coin(2))), w.tx(bob, ledger.Deposit{Amount: 1}, next(w.coin(3))),
		w.tx(alice, ledger.Increment{}))
	return c
}

// trial is one epoch.
type trial struct {
	*cast
	*rand.Rand
	t       *testing.T
	seed    uint64
	lawless bool
	window  block.Round

	blocks  []block.Verified // all that have been signed
	byRef   map[block.Ref]block.Verified
	top     block.Round
	judge   *actor // it gets each block with the commit that delivers it
	actors  []*actor
	commits []trialCommit
	results map[block.Digest]*block.Result
	finals  []fpc.Notice
}

type trialCommit struct {
	record block.Record
	blocks []block.Verified
}

// actor is an honest node.
type actor struct {
	node
	member   bool
	last     block.Ref
	accepted map[block.Ref]bool
	made     int // commits
}

func newTrial(t *testing.T, c *cast, seed uint64, lawless bool) *trial {
	r := &trial{
		cast: c, Rand: rand.New(rand.NewPCG(seed, 0)), t: t, seed: seed, lawless: lawless,
		byRef: map[block.Ref]block.Verified{}, results: map[block.Digest]*block.Result{},
	}
	r.window = 2 + r.round(4)
	r.judge = r.newActor(0, false)
	for a := c.faulty; int(a) < c.committee.Size(); a++ {
		r.actors = append(r.actors, r.newActor(a, true))
	}
	return r
}

func (r *trial) newActor(self block.Author, member bool) *actor {
	n := &actor{node: node{disk: disk{}}, member: member, last: block.Ref{Author: self}, accepted: map[block.Ref]bool{}}
	n.state = fpc.NewState(n.disk)
	must(r.t, fpc.Found(n.state, r.machine))
	r.restart(n)
	return n
}

func (r *trial) round(below block.Round) block.Round { return block.Round(r.Uint64N(uint64(below))) }

func pick[T any](r *trial, from []T) T { return from[r.IntN(len(from))] }

func (r *trial) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("%s\ngo test ./fpc -run %s -first-trial %d -trials 1", fmt.Sprintf(format, args...), r.t.Name(), r.seed)
}

func (r *trial) run() {
	commitOdds := 1 + r.IntN(12)
	for step := 0; !r.judge.Ended(); step++ {
		switch n, action := pick(r, r.actors), r.IntN(100); {
		case step > 100_000:
			r.fail("the epoch does not end")
		case action < 15 || action < 40 && r.lawless:
			r.forge()
		case action < 40:
			r.propose(n)
		case action < 75 && len(r.blocks) > 0:
			r.accept(n, pick(r, r.blocks[max(len(r.blocks)-8, 0):]).Ref)
		case action < 85:
			r.follow(n)
		case action < 87:
			r.restart(n)
		case action < 87+commitOdds:
			r.decide()
		}
	}
	for _, n := range r.actors {
		for _, b := range r.blocks[:r.IntN(2)*len(r.blocks)] { // some see everything before the end
			r.accept(n, b.Ref)
		}
		for n.made < len(r.commits) {
			r.follow(n)
		}
	}
	for _, notice := range r.finals {
		if got := r.results[notice.Tx]; !r.lawless && !reflect.DeepEqual(got, notice.Result) {
			r.fail("%+v was final, and the checkpoints hold %+v", notice.Result, got)
		}
	}
}

// walk visits a block's history, parents first, but not through blocks to skip.
func (r *trial) walk(ref block.Ref, skip func(block.Ref) bool, visit func(block.Verified)) {
	if ref.Round == 0 || skip(ref) {
		return
	}
	b := r.byRef[ref]
	for _, p := range b.Parents {
		r.walk(p, skip, visit)
	}
	visit(b)
}

func (r *trial) accept(n *actor, ref block.Ref) {
	r.walk(ref, func(p block.Ref) bool { return n.accepted[p] }, func(b block.Verified) {
		n.accepted[b.Ref] = true
		n.Accept(b)
	})
	r.listen(n)
}

func (r *trial) listen(n *actor) {
	for _, notice := range n.Notices() {
		if notice.Stage == fpc.Final {
			r.finals = append(r.finals, notice)
		}
	}
}

// parents returns own and just enough of the known blocks, or nil for lack of a quorum.
func (r *trial) parents(round block.Round, own block.Ref, known func(block.Ref) bool) []block.Ref {
	var previous []block.Ref
	for _, b := range r.blocks {
		if b.Round == round-1 && known(b.Ref) {
			previous = append(previous, b.Ref)
		}
	}
	for a := 0; round == 1 && a < r.committee.Size(); a++ {
		previous = append(previous, block.Ref{Author: block.Author(a)})
	}
	r.Shuffle(len(previous), reflect.Swapper(previous))
	parents := []block.Ref{own}
	var linked block.Tally
	if own.Round == round-1 {
		linked.Add(r.committee, own.Author)
	}
	for _, p := range previous {
		if p.Author != own.Author && !linked.Has(p.Author) && !linked.Quorum(r.committee) {
			linked.Add(r.committee, p.Author)
			parents = append(parents, p)
		}
	}
	if !linked.Quorum(r.committee) {
		return nil
	}
	return parents
}

func (r *trial) someTxs() (txs []block.Tx) {
	for range r.IntN(4) {
		txs = append(txs, pick(r, r.txs))
	}
	return txs
}

func (r *trial) sign(d block.Draft) block.Ref {
	b, err := r.signers[d.Parents[0].Author].Sign(r.committee, d)
	must(r.t, err)
	if _, again := r.byRef[b.Ref]; !again {
		r.blocks, r.byRef[b.Ref], r.top = append(r.blocks, b), b, max(r.top, b.Round)
	}
	return b.Ref
}

// propose builds an honest block, in the next round or in a later one.
func (r *trial) propose(n *actor) {
	d := block.Draft{Round: max(n.last.Round+1, r.top.Minus(r.round(4))), EpochChange: n.Closing()}
	if d.Parents = r.parents(d.Round, n.last, func(p block.Ref) bool { return n.accepted[p] }); d.Parents == nil {
		return
	}
	if !d.EpochChange {
		history := map[block.Ref]bool{}
		holds := func(p block.Ref) bool { return history[p] }
		for _, p := range d.Parents {
			r.walk(p, holds, func(b block.Verified) { history[b.Ref] = true })
		}
		d.Votes = n.Votes(d.Round, holds)
		d.Txs = n.Admit(r.someTxs(), start, false)
		n.Seal(d.Round)
	}
	n.last = r.sign(d)
	r.accept(n, n.last)
}

// forge builds a faulty block: on any earlier one of its author's, twins included,
// with any transactions, and with votes for any blocks, in its history or not.
func (r *trial) forge() {
	author := block.Author(r.IntN(int(r.faulty)))
	if r.lawless {
		author = block.Author(r.IntN(r.committee.Size()))
	}
	d := block.Draft{Round: max(1, (r.top + 1).Minus(r.round(3)))}
	own := block.Ref{Author: author}
	for _, b := range r.blocks {
		if b.Round < d.Round && b.Author == author && r.IntN(4) > 0 {
			own = b.Ref
		}
		if b.Round < d.Round && b.Round+r.window+2 >= d.Round && len(b.Txs) > 0 && r.IntN(3) > 0 {
			from := uint16(r.IntN(3) / 2)
			d.Votes = append(d.Votes, span(b, from, from+1+uint16(r.IntN(4))))
		}
	}
	slices.SortFunc(d.Votes, func(a, b block.Vote) int { return a.Target.Compare(b.Target) })
	if d.Txs = r.someTxs(); r.IntN(3) == 0 && (!r.lawless || r.judge.Closing()) {
		d.Votes, d.Txs, d.EpochChange = nil, nil, true
	}
	if d.Parents = r.parents(d.Round, own, func(block.Ref) bool { return true }); d.Parents != nil {
		r.sign(d)
	}
}

// standing returns the latest leader's round after some commits, and what they deliver.
func (r *trial) standing(commits int) (leader block.Round, delivered map[block.Ref]bool) {
	delivered = map[block.Ref]bool{}
	for _, c := range r.commits[:commits] {
		leader = c.record.Leader.Round
		for _, b := range c.blocks {
			delivered[b.Ref] = true
		}
	}
	return leader, delivered
}

func (r *trial) floor(leader block.Round) block.Round { return leader.Minus(r.window + 1) }

// decide commits any block that is not below the last leader.
func (r *trial) decide() {
	previous, delivered := r.standing(len(r.commits))
	leaders := slices.DeleteFunc(slices.Clone(r.blocks), func(b block.Verified) bool { return b.Round < previous || delivered[b.Ref] })
	if len(leaders) == 0 {
		return
	}
	leader := pick(r, leaders).Ref
	c := trialCommit{record: block.Record{Index: block.Index(len(r.commits) + 1), Leader: leader, Timestamp: block.Timestamp(leader.Round)}}
	r.walk(leader, func(p block.Ref) bool { return delivered[p] || p.Round <= r.floor(previous) }, func(b block.Verified) {
		delivered[b.Ref], c.blocks = true, append(c.blocks, b)
	})
	slices.SortFunc(c.blocks, func(a, b block.Verified) int { return a.Compare(b.Ref) })
	for _, b := range c.blocks {
		r.judge.Accept(b)
	}
	for _, result := range r.judge.Checkpoint(&c.record, c.blocks).Results {
		if r.results[result.Tx] != nil {
			r.fail("%s runs twice", result.Tx)
		}
		r.results[result.Tx] = result
	}
	r.commits = append(r.commits, c)
}

// follow has a node make its next commit.
func (r *trial) follow(n *actor) {
	if n.made == len(r.commits) {
		return
	}
	c := r.commits[n.made]
	n.made++
	r.accept(n, c.record.Leader)
	record := block.Record{Index: c.record.Index, Leader: c.record.Leader, Timestamp: c.record.Timestamp}
	n.Checkpoint(&record, c.blocks)
	r.listen(n)
	if !reflect.DeepEqual(record, c.record) {
		r.fail("validator %d made %+v, and the commits alone give %+v", n.last.Author, record, c.record)
	}
}

func (r *trial) restart(n *actor) {
	must(r.t, n.state.Err())
	n.disk.write(n.state.Drain())
	n.state = fpc.NewState(n.disk)
	leader, delivered := r.standing(n.made)
	var err error
	n.Engine, err = fpc.Open(fpc.Config{
		Machine: r.machine, Committee: r.committee, Member: n.member, Self: n.last.Author,
		Window: r.window, EpochMillis: 2 + r.seed%17, State: n.state, // a commit's time is its round
		TargetBytes: pick(r, []int{0, 1, 1000}),
	}, leader)
	if err != nil {
		r.fail("validator %d cannot start: %v", n.last.Author, err)
	}
	floor := r.floor(leader).Minus(r.round(4)) // that of the last certified commit
	for _, ref := range slices.SortedFunc(maps.Keys(n.accepted), block.Ref.Compare) {
		if ref.Round > floor {
			n.Restore(r.byRef[ref], delivered[ref])
		}
	}
	n.Recovered()
	r.listen(n)
}
