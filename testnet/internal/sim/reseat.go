package sim

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// Reseat changes the committee through the ledger: a node applies for a stake,
// or for 0 to leave, and then every node's key approves. Followers are numbered
// after the validators. The scenario must keep the faulty stake under a third.
type Reseat struct {
	At    time.Duration
	Node  int
	Stake block.Stake
}

func (f Reseat) schedule(w *world) {
	p, nodes := w.payer, w.nodes[:w.scenario.size()]
	key := func(n *node) ledger.Key { return ledger.NewKey(seedOf(n.validator)) }
	subject := key(nodes[uint(f.Node)%uint(len(nodes))])
	approve := func(*block.Result) {
		for _, n := range nodes {
			p.persist(p.order(p.newJob(nil), key(n), ledger.Approve{Validator: subject.Address(), Stake: f.Stake}))
		}
	}
	if f.At < w.scenario.Duration {
		w.at(f.At, func() { p.persist(p.order(p.newJob(approve), subject, ledger.Apply{Stake: f.Stake})) })
	}
}
