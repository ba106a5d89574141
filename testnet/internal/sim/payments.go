package sim

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// Payments is a load of signed transactions on the built-in ledger.
type Payments struct {
	// Rate is how many clients start something each second. Unless one of the
	// shares below picks it, that is a plain transfer.
	Rate int
	// DoubleSpends is the share, in percent, that sends two conflicting
	// transfers to different validators, and one of them again in later epochs.
	DoubleSpends int
	// Chains is the share that sends a transfer together with the next ones of
	// the same coin, without waiting.
	Chains int
	// Others is the share of mixed, shared and failing transactions.
	Others int
}

const (
	maxCoins   = 4096
	coinAmount = 1_000_000
	owners     = 8
	// validEpochs is how long a client's transaction is valid.
	validEpochs = 60
)

// payer plays the ledger's clients. An honest client sends the same bytes again,
// through another validator, until its transaction is in a checkpoint.
type payer struct {
	*world
	keys   []ledger.Key
	free   []*coin
	orders map[block.Digest]*order
	nonce  uint64
	// owed counts the jobs that must still be done.
	owed            int
	executed, final []time.Duration
}

type coin struct {
	block.Input
	owner int
}

// order is a signed transaction, and what its client knows.
type order struct {
	tx     block.Tx
	job    *job
	at     time.Duration
	origin *node // the first validator that got it
	// seen is the furthest stage at the origin.
	seen fpc.Stage
}

// job is done when any one of its orders is in a checkpoint.
type job struct {
	done bool
	then func(*block.Result)
}

// newPayer puts the clients' coins into genesis.
func newPayer(w *world) *payer {
	p := &payer{world: w, orders: map[block.Digest]*order{}}
	for i := range owners {
		p.keys = append(p.keys, ledger.NewKey([32]byte{byte(i + 1)}))
	}
	for i := range min(2*w.scenario.Payments.Rate, maxCoins) {
		account := genesis.Account{Address: p.keys[i%owners].Address(), Amount: coinAmount}
		w.genesis.Ledger.Accounts = append(w.genesis.Ledger.Accounts, account)
	}
	p.network = w.genesis.ID()
	for i := range w.genesis.Ledger.Accounts {
		p.free = append(p.free, &coin{block.Input{ID: fpc.NewObjectID(p.network, i), Version: 1}, i % owners})
	}
	return p
}

func (p *payer) arrive() {
	load := p.scenario.Payments
	if p.now >= p.scenario.Duration || load.Rate == 0 {
		return
	}
	p.after(p.upTo(2*time.Second/time.Duration(load.Rate)), p.arrive)
	if len(p.free) == 0 {
		return
	}
	c := p.free[0]
	p.free = p.free[1:]
	switch share := p.rng.IntN(100); {
	case share < load.DoubleSpends:
		p.doubleSpend(c)
	case share < load.DoubleSpends+load.Chains:
		p.chain(c, 2+p.rng.IntN(3))
	case share < load.DoubleSpends+load.Chains+load.Others:
		p.other(c)
	default:
		p.chain(c, 1)
	}
}

// chain transfers a coin from owner to owner.
func (p *payer) chain(c *coin, length int) {
	for i := range length {
		to := p.rng.IntN(owners)
		j := p.newJob(nil)
		if i == length-1 {
			j.then = func(*block.Result) { p.free = append(p.free, c) }
		}
		p.persist(p.order(j, p.keys[c.owner], ledger.Transfer{To: p.keys[to].Address()}, c.Input))
		c.Version, c.owner = c.Version+1, to
	}
}

// doubleSpend may lock its coin for the epoch. In the end it must be spent.
func (p *payer) doubleSpend(c *coin) {
	j := p.newJob(func(*block.Result) { c.Version++; p.free = append(p.free, c) })
	key := p.keys[c.owner]
	first, second := p.order(j, key, ledger.Merge{}, c.Input), p.order(j, key, ledger.Merge{}, c.Input)
	p.result.Marks.DoubleSpends++
	p.persist(first)
	p.after(p.upTo(p.scenario.Pacing.LeaderTimeout)/time.Duration(1+p.rng.IntN(10)), func() { p.submit(second, true) })
}

func (p *payer) other(c *coin) {
	key := p.keys[c.owner]
	op := oneOf[ledger.Op](generator{p.rng}, ledger.Increment{}, ledger.Draw{Amount: 1}, ledger.Draw{},
		ledger.Deposit{Amount: 1}, ledger.Deposit{Amount: 1 << 63}, ledger.Split{Payments: []ledger.Payment{{To: key.Address(), Amount: 1}}})
	var coins []block.Input
	switch op.(type) {
	case ledger.Deposit, ledger.Split:
		coins = append(coins, c.Input)
		c.Version++
	}
	p.persist(p.order(p.newJob(func(*block.Result) { p.free = append(p.free, c) }), key, op, coins...))
}

func (p *payer) newJob(then func(*block.Result)) *job {
	p.owed++
	return &job{then: then}
}

func (p *payer) order(j *job, key ledger.Key, op ledger.Op, coins ...block.Input) *order {
	p.nonce++
	signed := ledger.Tx{Network: p.network, LastEpoch: p.checker.epoch() + validEpochs, Nonce: p.nonce, Coins: coins, Op: op}.Sign(key)
	tx := p.newTx(block.KindSigned, signed.Bytes)
	if tx.Intent.Err != nil {
		panic(fmt.Sprintf("the simulator signed a bad transaction: %v", tx.Intent.Err))
	}
	o := &order{tx: tx, job: j, at: p.now}
	p.orders[signed.Digest] = o
	return o
}

// persist submits an order until its job is done, and sometimes once more.
func (p *payer) persist(o *order) {
	if o.job.done && p.rng.IntN(2) == 0 {
		return
	}
	p.submit(o, false)
	if !o.job.done {
		p.after(4*p.scenario.Pacing.LeaderTimeout, func() { p.persist(o) })
	}
}

func (p *payer) submit(o *order, anywhere bool) {
	n := p.pick(func(n *node) bool { return n.open() && (anywhere || n.honest()) })
	if n == nil {
		return
	}
	if o.origin == nil {
		o.origin = n
	}
	n.receive(func() { n.pool.txs = append(n.pool.txs, o.tx) })
}

// reached measures how long an order took to a stage at its origin.
func (p *payer) reached(n *node, tx block.Digest, stage fpc.Stage) {
	o := p.orders[tx]
	if o == nil || o.origin != n || !p.measured(o.at) || len(o.tx.Intent.Shared) > 0 {
		return
	}
	if o.seen < fpc.Executed {
		p.executed = append(p.executed, p.now-o.at)
	}
	if o.seen < fpc.Final && stage == fpc.Final {
		p.final = append(p.final, p.now-o.at)
	}
	o.seen = max(o.seen, stage)
}

// checkpointed takes each result once, from the first node that has it.
func (p *payer) checkpointed(r *block.Result) {
	o := p.orders[r.Tx]
	if o == nil {
		p.fail(fmt.Errorf("integrity: nobody signed transaction %s", r.Tx))
		return
	}
	if j := o.job; !j.done {
		j.done = true
		p.owed--
		if j.then != nil {
			p.after(0, func() { j.then(r) })
		}
	}
}
