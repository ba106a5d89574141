package fpc_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

const window = 6

var (
	alice, bob, carol = ledger.NewKey([32]byte{'a'}), ledger.NewKey([32]byte{'b'}), ledger.NewKey([32]byte{'c'})
	start             = time.Unix(1e9, 0)
)

// disk is a store that, as a Reader may, lends a value only during its visit.
type disk map[string][]byte

func (d disk) Get(key string) ([]byte, error) {
	if value, ok := d[key]; ok {
		return value, nil
	}
	return nil, fpc.ErrNotFound
}

func (d disk) Scan(prefix string, visit func(string, []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(d)) {
		if strings.HasPrefix(key, prefix) {
			lent := slices.Clone(d[key])
			if err := visit(key, lent); err != nil {
				return err
			}
			clear(lent)
		}
	}
	return nil
}

func (d disk) write(entries []fpc.Entry) {
	for _, e := range entries {
		if d[e.Key] = e.Value; e.Value == nil {
			delete(d, e.Key)
		}
	}
}

type countingReader struct {
	fpc.Reader
	gets int
}

func (c *countingReader) Get(key string) ([]byte, error) {
	c.gets++
	return c.Reader.Get(key)
}

type node struct {
	*fpc.Engine
	disk   disk
	reader *countingReader // of disk
	state  *fpc.State
}

// world is four validators of equal stake, as validator 0 sees them. Alice has
// eight coins. Every commit is also made by a follower that has just restarted
// and got each round's blocks in the opposite order, and the two must agree.
type world struct {
	node
	t         *testing.T
	follower  node
	machine   fpc.Machine
	committee *block.Committee
	window    block.Round
	signers   []*block.Signer

	blocks    []block.Verified
	delivered map[block.Ref]bool
	tips      []block.Ref
	last      block.Record
	now       block.Timestamp
}

// drafts is what the blocks of a round hold, by author.
type drafts map[block.Author]block.Draft

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newWorld(t *testing.T, wrap ...func(fpc.Machine) fpc.Machine) *world {
	w := &world{t: t, window: window, now: block.TimestampOf(start), node: node{disk: disk{}}, follower: node{disk: disk{}}}
	g := genesis.New("test", start, nil)
	for a := range byte(4) {
		w.signers = append(w.signers, block.NewSigner([32]byte{a + 1}))
		g.Validators = append(g.Validators, block.Member{ID: w.signers[a].ID(), Stake: 1})
	}
	g.Ledger.Accounts = slices.Repeat([]genesis.Account{{Address: alice.Address(), Amount: 100}}, 8)
	w.machine = ledger.New(g)
	for _, f := range wrap {
		w.machine = f(w.machine)
	}
	for _, d := range []disk{w.disk, w.follower.disk} {
		s := fpc.NewState(d)
		must(t, fpc.Found(s, w.machine))
		d.write(s.Drain())
	}
	w.startEpoch(g.ID(), 0, g.Validators)
	return w
}

func (w *world) startEpoch(network block.Digest, epoch block.Epoch, members []block.Member) {
	var err error
	w.committee, err = block.NewCommittee(network, epoch, members)
	must(w.t, err)
	w.blocks, w.delivered, w.last.Leader = nil, map[block.Ref]bool{}, block.Ref{}
	w.tips = []block.Ref{{Author: 0}, {Author: 1}, {Author: 2}, {Author: 3}}
	w.restart()
}

func (w *world) config(member bool, state *fpc.State) fpc.Config {
	return fpc.Config{
		Machine: w.machine, Committee: w.committee, Member: member, Window: w.window,
		EpochMillis: genesis.DefaultProtocol().EpochMillis, State: state,
	}
}

func (w *world) restart() { w.reopen(&w.node, true, w.blocks) }

func (w *world) reopen(n *node, member bool, blocks []block.Verified) {
	if n.Engine != nil {
		must(w.t, n.state.Err())
		n.disk.write(n.state.Drain())
	}
	n.reader = &countingReader{Reader: n.disk}
	n.state = fpc.NewState(n.reader)
	var err error
	n.Engine, err = fpc.Open(w.config(member, n.state), w.last.Leader.Round)
	must(w.t, err)
	for _, b := range blocks {
		n.Restore(w.reread(b), w.delivered[b.Ref])
	}
	n.Recovered()
	n.Notices()
}

// reread returns a block as the disk does: nobody has inspected its transactions.
func (w *world) reread(b block.Verified) block.Verified {
	stored, err := block.Decode(b.Bytes())
	must(w.t, err)
	b, err = w.committee.Verify(stored)
	must(w.t, err)
	return b
}

func (w *world) coin(i int) block.Input {
	return block.Input{ID: fpc.NewObjectID(w.committee.Network(), i), Version: 1}
}

func next(in block.Input) block.Input { return block.Input{ID: in.ID, Version: in.Version + 1} }

func (w *world) sign(key ledger.Key, tx ledger.Tx) block.Tx {
	tx.Network = w.committee.Network()
	signed, err := block.NewTx(block.KindSigned, tx.Sign(key).Bytes)
	must(w.t, err)
	txs := []block.Tx{signed}
	fpc.Inspect(w.machine, txs)
	return txs[0]
}

func (w *world) tx(key ledger.Key, op ledger.Op, coins ...block.Input) block.Tx {
	return w.sign(key, ledger.Tx{LastEpoch: 9, Coins: coins, Op: op})
}

func (w *world) pay(from, to ledger.Key, coins ...block.Input) block.Tx {
	return w.tx(from, ledger.Transfer{To: to.Address()}, coins...)
}

func (w *world) nextRound() block.Round { return w.tips[0].Round + 1 }

// build signs a block of the next round. Unless told otherwise it links all of the last.
func (w *world) build(a block.Author, d block.Draft) block.Verified {
	if d.Round = w.nextRound(); d.Parents == nil {
		d.Parents = slices.Concat(w.tips[a:], w.tips[:a])
	}
	b, err := w.signers[a].Sign(w.committee, d)
	must(w.t, err)
	return b
}

func (w *world) accept(b block.Verified) block.Verified {
	w.blocks = append(w.blocks, b)
	w.Accept(b)
	return b
}

func (w *world) round(ds drafts) (blocks []block.Verified) {
	var tips []block.Ref
	for a := range block.Author(4) {
		blocks = append(blocks, w.accept(w.build(a, ds[a])))
		tips = append(tips, blocks[a].Ref)
	}
	w.tips = tips
	return blocks
}

// skipTo adds empty rounds, up to and including one.
func (w *world) skipTo(round block.Round) {
	for w.nextRound() <= round {
		w.round(nil)
	}
}

// propose adds a round in which one author has transactions. Ours are admitted first.
func (w *world) propose(a block.Author, txs ...block.Tx) block.Verified {
	w.t.Helper()
	if a == 0 {
		if got := w.admit(txs...); len(got) != len(txs) {
			w.t.Fatalf("admitted %d of %d: %v", len(got), len(txs), w.Notices())
		}
	}
	return w.round(drafts{a: {Txs: txs}})[a]
}

func (w *world) admit(txs ...block.Tx) []block.Tx {
	defer w.Seal(w.nextRound())
	return w.Admit(slices.Clone(txs), start, false)
}

func span(b block.Verified, from, to uint16) block.Vote {
	return block.Vote{Target: b.Ref, From: from, To: to}
}

func voting(votes ...block.Vote) block.Draft { return block.Draft{Votes: votes} }

// vote adds a round in which some authors vote for all of a block.
func (w *world) vote(b block.Verified, voters ...block.Author) []block.Verified {
	ds := drafts{}
	for _, a := range voters {
		ds[a] = voting(span(b, 0, block.MaxTxs))
	}
	return w.round(ds)
}

// wantVotes adds a round with the votes that our engine casts.
func (w *world) wantVotes(want ...block.Vote) {
	w.t.Helper()
	got := w.Votes(w.nextRound(), func(block.Ref) bool { return true })
	if w.Seal(w.nextRound()); !slices.Equal(got, want) {
		w.t.Fatalf("votes %v, want %v", got, want)
	}
	w.round(drafts{0: voting(got...)})
}

// commit delivers some blocks, or else all that are left, under a leader of the last round.
func (w *world) commit(blocks ...block.Verified) fpc.Checkpoint {
	w.t.Helper()
	if blocks == nil {
		blocks = slices.DeleteFunc(slices.Clone(w.blocks), func(b block.Verified) bool { return w.delivered[b.Ref] })
	}
	reordered := slices.Clone(w.blocks)
	slices.Reverse(reordered)
	slices.SortStableFunc(reordered, func(a, b block.Verified) int { return int(a.Round) - int(b.Round) })
	w.reopen(&w.follower, false, reordered)

	w.last = block.Record{Index: w.last.Index + 1, Epoch: w.committee.Epoch(), Leader: w.tips[1], Timestamp: w.now}
	theirs := w.last
	c := w.Checkpoint(&w.last, blocks)
	if w.follower.Checkpoint(&theirs, blocks); theirs.Seal().Digest != w.last.Seal().Digest {
		w.t.Fatalf("the follower made %+v, and we %+v", theirs, w.last)
	}
	for _, b := range blocks {
		w.delivered[b.Ref] = true
	}
	return c
}

// closeEpoch makes the commits that start the epoch change. They deliver nothing.
func (w *world) closeEpoch() {
	w.skipTo(2)
	w.commit([]block.Verified{}...)
	w.now += block.Timestamp(genesis.DefaultProtocol().EpochMillis)
	w.commit([]block.Verified{}...)
}

func (w *world) stopRound() []block.Verified {
	stop := block.Draft{EpochChange: true}
	return w.round(drafts{0: stop, 1: stop, 2: stop, 3: stop})
}

func (w *world) nextEpoch() {
	w.startEpoch(w.committee.Network(), w.committee.Epoch()+1, w.last.End.Committee)
}

func (w *world) wantRun(c fpc.Checkpoint, want ...block.Tx) {
	w.t.Helper()
	if !slices.EqualFunc(c.Results, want, func(r *block.Result, tx block.Tx) bool { return r.Tx == tx.Intent.ID }) {
		w.t.Fatalf("the checkpoint has %d results, and they are not the %d wanted", len(c.Results), len(want))
	}
}

func (w *world) wantTxs(got []block.Tx, want ...block.Tx) {
	w.t.Helper()
	if !slices.EqualFunc(got, want, func(a, b block.Tx) bool { return a.Digest == b.Digest }) {
		w.t.Fatalf("got %d transactions, and they are not the %d wanted", len(got), len(want))
	}
}

func executed(tx block.Tx) fpc.Notice { return fpc.Notice{Tx: tx.Intent.ID, Stage: fpc.Executed} }
func final(tx block.Tx) fpc.Notice    { return fpc.Notice{Tx: tx.Intent.ID, Stage: fpc.Final} }
func reverted(tx block.Tx) fpc.Notice { return fpc.Notice{Tx: tx.Intent.ID, Stage: fpc.Reverted} }

func dropped(tx block.Tx, err error) fpc.Notice {
	return fpc.Notice{Tx: tx.Intent.ID, Stage: fpc.Dropped, Err: err}
}

func (w *world) wantNotices(want ...fpc.Notice) {
	w.t.Helper()
	same := func(a, b fpc.Notice) bool { return a.Tx == b.Tx && a.Stage == b.Stage && errors.Is(a.Err, b.Err) }
	if got := w.Notices(); !slices.EqualFunc(got, want, same) {
		w.t.Fatalf("notices %v, want %v", got, want)
	}
}

func (w *world) wantSize(transactions, locks int) {
	w.t.Helper()
	if txs, held := w.Size(); txs != transactions || held != locks {
		w.t.Fatalf("%d transactions and %d locks, want %d and %d", txs, held, transactions, locks)
	}
}

func (w *world) wantOwner(in block.Input, owner ledger.Key) {
	w.t.Helper()
	if o, err := fpc.ReadObject(w.state, in.ID); err != nil || o.Input != in || o.Owner != owner.Address() {
		w.t.Fatalf("object %+v (%v), want version %d owned by %s", o, err, in.Version, owner.Address())
	}
}
