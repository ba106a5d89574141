package sim

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// act carries out effects whose write has finished.
func (n *node) act(out *replica.Effects) {
	if out.Window != nil {
		n.window = *out.Window
		for _, other := range n.nodes {
			n.announce(other)
		}
	}
	for _, b := range out.Publish {
		n.sending(b)
		if n.honest() {
			n.checker.signed(n, b)
			n.broadcast(b)
			if n.cabal != nil {
				n.cabal.overhear(b)
			}
		} else {
			n.conduct.publish(n, b)
		}
	}
	for _, g := range out.Greetings {
		n.each(g.To, func(to *node) { n.greet(to, g) })
	}
	for _, f := range out.BlockFetches {
		n.each(f.To, func(to *node) { n.fetch(to, f.Request) })
	}
	for _, f := range out.CommitFetches {
		n.each(f.To, func(to *node) { n.post(n, to, parcel{request: true, arrive: func() { to.serveCommits(n, f.From) }}) })
	}
	if out.Forward != nil {
		n.forward(out.Forward)
	}
	if certs := out.Write.Certificates; len(certs) > 0 && n.honest() {
		n.announceCertificate(certs[len(certs)-1])
	}
	if n.honest() {
		if out.Skip != nil {
			n.checker.skipped(n, out.Skip)
		}
		for _, news := range out.Notices {
			n.auditor.notice(n, news)
		}
		for _, d := range out.Deliver {
			n.checker.delivered(n, d)
		}
	}
}

// announce tells a peer which round topics we subscribe to.
func (n *node) announce(to *node) {
	window := n.window
	n.carry(n, to, parcel{arrive: func() { to.links[n.index].window = window }})
}

func (n *node) broadcast(b block.Verified) {
	for i := range n.nodes {
		n.gossip(n.nodes[(n.index+i)%len(n.nodes)], b)
	}
}

// gossip sends a block if the peer is known to subscribe to its round. It
// arrives only if the peer still does.
func (n *node) gossip(to *node, b block.Verified) {
	if subscribed(n.links[to.index].window, b) {
		n.post(n, to, parcel{bytes: len(b.Bytes()), block: b, arrive: func() {
			if subscribed(to.window, b) {
				to.replica.OnBlock(to.time(), n.id, b, false)
			}
		}})
	}
}

func subscribed(w replica.Window, b block.Verified) bool {
	return w.Epoch == b.Epoch && w.Low <= b.Round && b.Round <= w.High
}

// push sends a block over a direct stream, unasked.
func (n *node) push(to *node, b block.Verified) {
	n.post(n, to, parcel{bytes: len(b.Bytes()), block: b, arrive: func() { to.replica.OnBlock(to.time(), n.id, b, false) }})
}

func (n *node) greet(to *node, g replica.Greeting) {
	if g.Block != nil {
		if b, ok := n.stored(g.Block.Epoch, g.Block.Ref); ok && n.shares(to, b) {
			n.push(to, b)
		}
	}
	n.tell(to, g.Status)
}

func (n *node) tell(to *node, s message.Status) {
	if to.puppet != nil {
		n.post(n, to, parcel{request: s.Ask, arrive: func() { to.puppet.serveStatus(n) }})
		return
	}
	// Told of its own forgery, an adversary's replica would never sign below it.
	if h := s.Yours; h != nil && to.forger.forgery(h) {
		s.Yours = nil
	}
	n.send(n, to, len(s.Latest)*block.RefSize, func() {
		verified, err := replica.VerifyStatus(to.replica.Committee(), n.id, s)
		if err != nil {
			n.fail(fmt.Errorf("validator %d sent a bad status: %w", n.validator, err))
			return
		}
		to.replica.OnStatus(to.time(), verified)
	})
}

func (n *node) stored(epoch block.Epoch, ref block.Ref) (block.Verified, bool) {
	at := place{epoch, ref.Round}
	for _, blocks := range [][]block.Verified{n.disk.rounds[at], n.forger.kept[at]} {
		for _, b := range blocks {
			if b.Ref == ref {
				return b, true
			}
		}
	}
	return block.Verified{}, false
}

func (n *node) shares(to *node, b block.Verified) bool {
	return n.honest() || n.conduct.shares(n, to, b)
}

func (n *node) serveCommits(to *node, from block.Index) {
	if n.puppet != nil {
		n.puppet.serveCommits(to, from)
		return
	}
	commits, err := replica.ServeCommits(n.disk, from)
	if err != nil {
		n.fail(fmt.Errorf("validator %d cannot serve commits from %d: %w", n.validator, from, err))
		return
	}
	if n.honest() || n.conduct.answer(n, &commits) {
		n.sendCommits(to, commits)
	}
}

func (n *node) sendCommits(to *node, commits message.CommitRange) {
	bytes := 0
	for _, c := range commits.Commits {
		bytes += len(c.Bytes()) + len(c.Blocks)*block.RefSize
	}
	n.post(n, to, parcel{bytes: bytes, stream: answers, progress: to.receiving(n), arrive: func() {
		committee := to.replica.Committee()
		verified, err := replica.VerifyRange(committee, commits)
		if err != nil && n.honest() && commits.Commits[0].Epoch == committee.Epoch() {
			n.fail(fmt.Errorf("validator %d served a bad range: %w", n.validator, err))
		}
		to.replica.OnCommits(n.id, verified)
	}})
}
