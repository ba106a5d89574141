package sim

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// forward hands a follower's transactions to a peer. A faulty peer refuses them:
// one that took and dropped them would be no different from a faulty origin.
func (n *node) forward(f *replica.Forward) {
	to, life, answered := n.byID[f.To][0], n.life, false
	answer := func(taken bool) {
		if !answered && n.life == life {
			answered = true
			n.later(0, func() { n.replica.OnForwarded(n.time(), taken) })
		}
	}
	n.after(4*n.scenario.Pacing.LeaderTimeout, func() { answer(false) })
	n.send(n, to, block.MaxPayloadBytes/block.MaxTxs*len(f.Txs), func() {
		taken := to.honest() && to.open()
		if taken {
			to.pool.txs = append(to.pool.txs, f.Txs...)
			n.load.handOver(f.Txs, to)
		}
		n.send(to, n, 0, func() { answer(taken) })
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
