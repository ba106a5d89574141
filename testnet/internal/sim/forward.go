package sim

import (
	"errors"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// forward carries an offer to a peer, and its answer back. An answer that is
// lost counts as taken, as it does on a real node.
func (n *node) forward(f *replica.Forward) {
	life, answered := n.life, false
	answer := func(a replica.Answer) {
		if !answered && n.life == life {
			answered = true
			n.later(0, func() { n.replica.OnAnswer(n.time(), a) })
		}
	}
	n.after(4*n.scenario.Pacing.LeaderTimeout, func() { answer(replica.Taken) })
	n.load.lend(f.Txs)
	n.offer(n.byID[f.To][0], f, answer)
}

// offer has a validator judge an offer. A follower passes it on to a member, and
// a faulty peer says that it took it and drops it.
func (n *node) offer(to *node, f *replica.Forward, answer func(replica.Answer)) {
	reply := func(a replica.Answer) { n.send(to, n, 0, func() { answer(a) }) }
	n.send(n, to, block.MaxPayloadBytes/block.MaxTxs*len(f.Txs), func() {
		if !to.honest() {
			reply(replica.Taken)
			return
		}
		if view := to.replica.View(); !view.Validator {
			if next := n.pick(func(m *node) bool { return m != n && view.Delivers(m.id) }); next != nil {
				to.offer(next, f, reply)
			} else {
				reply(replica.Refused)
			}
			return
		}
		var err error
		if len(f.Txs) == 0 {
			err = to.replica.Hurry(f.Terms)
		} else {
			isData := func(tx block.Tx) bool { return tx.Kind() == block.KindData }
			err = to.replica.Borrow(f.Terms, slices.DeleteFunc(slices.Clone(f.Txs), func(tx block.Tx) bool { return !isData(tx) }))
			to.pool.txs = append(to.pool.txs, slices.DeleteFunc(slices.Clone(f.Txs), isData)...)
		}
		switch {
		case err == nil:
			reply(replica.Taken)
		case errors.Is(err, replica.ErrLate):
			reply(replica.Late)
		default:
			reply(replica.Refused)
		}
	})
}

// announceCertificate stands for the commit topic: it tells the nodes that take
// no round topics of our latest certificate.
func (n *node) announceCertificate(cert *block.Certificate) {
	for _, to := range n.nodes {
		if w := n.links[to.index].window; w.High < w.Low && to.up() {
			n.send(n, to, 0, func() { to.replica.OnCertified(n.id, cert.Record().Index) })
		}
	}
}
