package sim

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func (a Answer) perform(p *puppet) {
	for _, n := range p.audience(a.To) {
		p.manners[n] = a
	}
}

// reply answers a peer in the manner that is set for it.
func (p *puppet) reply(to *node, answer func(Manner)) {
	if a := p.manners[to]; a.Manner != Never {
		p.after(a.Delay, func() { answer(a.Manner) })
	}
}

func (p *puppet) serveBlocks(f *fetch) {
	p.reply(f.asker, func(m Manner) {
		var blocks []block.Verified
		for _, ref := range f.Blocks {
			b, ok := p.cabal.find(f.Epoch, ref)
			if others := p.cabal.blocks[place{f.Epoch, ref.Round}]; m == Wrongly && len(others) > 0 {
				b, ok = oneOf(p.dice, others...), true
			}
			if ok && m != Emptily && (m != Partly || p.dice.IntN(2) == 0) {
				blocks = append(blocks, b)
			}
		}
		f.answer(blocks)
	})
}

func (p *puppet) serveCommits(to *node, from block.Index) {
	p.reply(to, func(m Manner) {
		commits, _ := replica.ServeCommits(p.foremost().disk, from) // its own peers would report a failure
		switch count := len(commits.Commits); {
		case m == Emptily || count == 0:
			commits = message.CommitRange{}
		case m == Partly:
			commits.Commits = commits.Commits[p.dice.IntN(count):]
		case m == Wrongly:
			alter(&commits)
		}
		p.sendCommits(to, commits)
	})
}

// foremost returns the honest node that has come furthest.
func (p *puppet) foremost() *node {
	honest := slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return !n.honest() })
	return slices.MaxFunc(honest, func(a, b *node) int { return int(a.delivered) - int(b.delivered) })
}

func (p *puppet) serveStatus(to *node) {
	p.reply(to, func(m Manner) {
		claim := map[Manner]Claim{Partly: {Latest: OwnLatest}, Wrongly: {Commits: 1000, Latest: InventedLatest}, Emptily: {Latest: NoLatest}}
		p.tell(to, p.status(claim[m]))
	})
}

func (a Claim) perform(p *puppet) {
	status := p.status(a)
	for _, to := range p.audience(a.To) {
		p.tell(to, status)
	}
}

func (p *puppet) status(claim Claim) message.Status {
	c, _, _ := p.seat()
	certified := 0
	if certs := p.foremost().disk.certificates; len(certs) > 0 {
		certified = int(certs[len(certs)-1].Record().Index)
	}
	s := message.Status{
		Epoch: block.Epoch(max(int(p.checker.epoch())+claim.Epochs, 0)), Certified: block.Index(max(certified+claim.Commits, 0)), Ask: claim.Ask,
	}
	if c.Epoch() != p.checker.epoch() {
		return s // nobody has signed in it yet
	}
	front := p.cabal.front.round
	for a := range block.Author(c.Size()) {
		if claim.Missed != 0 && claim.Missed.has(p.byID[c.ID(a)][0]) {
			s.Missed.Add(a)
		}
		if claim.Latest == InventedLatest {
			s.Latest = append(s.Latest, p.invented(a, front.Minus(2)+block.Round(p.dice.IntN(8))))
		} else if ref := p.latestBelow(a, front+1, anyBlock); claim.Latest == "" && ref.Round > 0 {
			s.Latest = append(s.Latest, ref)
		}
	}
	for _, chain := range slices.Concat(p.chains[:]...) {
		if claim.Latest == OwnLatest && len(chain) > 0 {
			s.Latest = append(s.Latest, chain[len(chain)-1].Ref)
		}
	}
	return s
}
