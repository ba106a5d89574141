package sim

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// auditor is the checker of the fast path. Records hold the roots of the
// checkpoints and the state digest, so agreement on them is checked already.
type auditor struct {
	*world
	spenders map[spend]block.Digest // executed
	finals   map[block.Input]block.Digest
	votes    map[vote]block.Digest
	outcomes map[block.Digest]outcome
	made     map[block.Input]block.Epoch // by a checkpoint
	objects  map[block.Digest]block.Object
	supply   uint64
	// promises must hold once their epoch's last commit is made.
	promises []func() error
}

type spend struct {
	epoch block.Epoch
	block.Input
}

type vote struct {
	voter peer.ID
	spend
}

type outcome struct {
	epoch block.Epoch
	leaf  block.Digest
}

func newAuditor(w *world) *auditor {
	a := &auditor{
		world: w, spenders: map[spend]block.Digest{}, finals: map[block.Input]block.Digest{}, votes: map[vote]block.Digest{},
		outcomes: map[block.Digest]outcome{}, made: map[block.Input]block.Epoch{}, objects: map[block.Digest]block.Object{},
	}
	for _, o := range w.machine.Genesis() {
		a.objects[o.ID], a.made[o.Input] = o, 0
		a.supply += ledger.Coins(o)
	}
	return a
}

// signed holds an honest block's votes to the rules.
func (a *auditor) signed(n *node, b block.Verified) {
	a.voted(n, b.Epoch, b.Txs)
	for _, v := range b.Votes {
		target, ok := n.stored(b.Epoch, v.Target)
		if !ok || int(v.To) > len(target.Txs) {
			a.fail(fmt.Errorf("votes: validator %d voted for a position that it does not hold", n.validator))
			return
		}
		a.voted(n, b.Epoch, target.Txs[v.From:v.To])
	}
}

func (a *auditor) voted(n *node, epoch block.Epoch, txs []block.Tx) {
	for _, tx := range txs {
		if !fpc.NeedsVotes(tx) {
			continue
		}
		for _, in := range tx.Intent.Owned {
			key := vote{n.id, spend{epoch, in}}
			if other, ok := a.votes[key]; ok && other != tx.Intent.ID && !n.amnesiac {
				a.fail(fmt.Errorf("locks: validator %d voted for two spends of one object in epoch %d", n.validator, epoch))
			}
			a.votes[key] = tx.Intent.ID
			a.promise(epoch, func() error {
				if made, ok := a.made[in]; !ok || made > epoch {
					return fmt.Errorf("inputs: validator %d voted in epoch %d on an input that was not final", n.validator, epoch)
				}
				return nil
			})
		}
	}
}

// notice takes the fast path's news from an honest node.
func (a *auditor) notice(n *node, news fpc.Notice) {
	switch marks := &a.result.Marks; news.Stage {
	case fpc.Executed:
		a.execute(news.Epoch, news.Result)
		a.payer.reached(n, news.Tx, news.Stage)
	case fpc.Final:
		marks.FastFinal++
		a.finalize(news.Result)
		a.payer.reached(n, news.Tx, news.Stage)
		a.promise(news.Epoch, func() error {
			if a.outcomes[news.Tx] != (outcome{news.Epoch, news.Result.Leaf()}) {
				return fmt.Errorf("finality: validator %d called %s final, and no checkpoint of epoch %d has that result", n.validator, news.Tx.Short(), news.Epoch)
			}
			return nil
		})
	case fpc.Reverted:
		marks.Reverted++
	case fpc.Dropped:
		marks.Dropped++
	}
}

func (a *auditor) execute(epoch block.Epoch, r *block.Result) {
	for _, in := range r.Spent {
		if other, ok := a.spenders[spend{epoch, in}]; ok && other != r.Tx {
			a.fail(fmt.Errorf("conflict: %s and %s are both executed in epoch %d", other.Short(), r.Tx.Short(), epoch))
		}
		a.spenders[spend{epoch, in}] = r.Tx
	}
}

func (a *auditor) finalize(r *block.Result) {
	for _, in := range r.Spent {
		if other, ok := a.finals[in]; ok && other != r.Tx {
			a.fail(fmt.Errorf("conflict: %s and %s are both final", other.Short(), r.Tx.Short()))
		}
		a.finals[in] = r.Tx
	}
}

func (a *auditor) promise(epoch block.Epoch, holds func() error) {
	if err := holds(); err != nil && epoch < a.checker.epoch() {
		a.fail(err)
	} else if err != nil {
		a.promises = append(a.promises, holds)
	}
}

// commit takes each commit once, from the first node that makes it.
func (a *auditor) commit(d *block.Delivery) {
	for _, r := range d.Results {
		if _, again := a.outcomes[r.Tx]; again {
			a.fail(fmt.Errorf("integrity: commit %d executes %s again", d.Index, r.Tx.Short()))
		}
		a.outcomes[r.Tx] = outcome{d.Epoch, r.Leaf()}
		a.execute(d.Epoch, r)
		a.finalize(r)
		a.apply(d.Epoch, r)
		a.payer.checkpointed(r)
	}
	if d.End != nil {
		a.settle()
	}
}

func (a *auditor) apply(epoch block.Epoch, r *block.Result) {
	supply := a.supply
	for _, in := range r.Spent {
		if a.objects[in.ID].Input != in {
			a.fail(fmt.Errorf("integrity: %s spends an object that does not exist", r.Tx.Short()))
		}
		supply -= ledger.Coins(a.objects[in.ID])
		delete(a.objects, in.ID)
	}
	for _, o := range r.Outputs {
		supply += ledger.Coins(o) - ledger.Coins(a.objects[o.ID])
		a.objects[o.ID], a.made[o.Input] = o, epoch
	}
	if supply != a.supply {
		a.fail(fmt.Errorf("supply: %s changes it from %d to %d", r.Tx.Short(), a.supply, supply))
	}
}

// settle is called when an epoch ends, and when nothing is owed at the end of a run.
func (a *auditor) settle() {
	for _, holds := range a.promises {
		if err := holds(); err != nil {
			a.fail(err)
		}
	}
	a.promises = nil
}
