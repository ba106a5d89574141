package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The member sends each block to node 0 at once, and to the rest a little late.
func TestLateCopiesDoNotSlowRounds(t *testing.T) {
	base := crashed(t, 4, 100_000, 3)
	for _, late := range []time.Duration{20 * time.Millisecond, 38 * time.Millisecond, 75 * time.Millisecond} {
		m := newMesh(t, 4, 100_000, 3)
		m.route = func(b block.Verified, to block.Author) (time.Duration, bool) {
			if b.Author == 3 && to != 0 {
				return late, true
			}
			return 0, true
		}
		m.run("warm-up", 3*time.Second)
		if got := m.run("late by "+late.String(), 4*time.Second); got > 2*base {
			t.Errorf("median %s against %s", got, base)
		}
	}
}

// Member 5 shows twins to all but node 0. Member 6 sends everything late.
func TestAWaitForTheQuorumIsChargedToo(t *testing.T) {
	base := crashed(t, 7, 100_000, 5, 6)
	m := newMesh(t, 7, 100_000, 5, 6)
	var twinAt time.Time
	m.route = func(b block.Verified, to block.Author) (time.Duration, bool) {
		if b.Author == 5 && to == 1 && !m.now.Before(twinAt) {
			twinAt = m.now.Add(10 * time.Second)
			twin, _ := m.nodes[5].cfg.Signer.Sign(m.nodes[5].Committee(), block.Draft{Round: b.Round, Timestamp: b.Timestamp + 1, Parents: b.Parents})
			for _, victim := range []block.Author{1, 2, 3, 4, 6} {
				m.at(2*hop, victim, func(p *meshNode) { p.OnBlock(m.now, p.Committee().ID(5), twin, false) })
			}
		}
		if b.Author == 6 {
			return 200 * time.Millisecond, true
		}
		return 0, true
	}
	m.run("warm-up", 3*time.Second)
	if got := m.run("attack", 4*time.Second); got > 2*base {
		t.Errorf("median %s against %s", got, base)
	}
}

// The member holds a block back only while it leads, and by what the load would excuse.
func TestALeaderCannotStretchItsFreeWait(t *testing.T) {
	const rate = 20_000 * 512 / 3
	base := crashed(t, 4, rate, 3)
	m := newMesh(t, 4, rate, 3)
	m.route = func(b block.Verified, to block.Author) (time.Duration, bool) {
		if e := m.nodes[to].epoch; b.Author == 3 && m.now.Sub(m.start) > 1800*time.Millisecond && e.sequencer.Schedule().Leads(3) {
			return min(e.transit.Time()*9/10, 240*time.Millisecond), true
		}
		return 0, true
	}
	m.run("warm-up", 2*time.Second)
	if got := m.run("attack", 5*time.Second); got > 2*base {
		t.Errorf("median %s against %s", got, base)
	}
}

// Member 3 is honest but holds nothing back, as in the first release: each block
// has 256 KiB. What it sends is held up once, for 200 ms.
func TestAnOutageDoesNotShunAMemberThatHoldsNothingBack(t *testing.T) {
	m := newMesh(t, 4, 100_000, 3)
	tx, _ := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	c, last, seen := m.nodes[0].Committee(), block.Ref{Author: 3}, map[block.Round][]block.Ref{}
	from, until := m.start.Add(time.Second), m.start.Add(1200*time.Millisecond)
	m.route = func(b block.Verified, to block.Author) (time.Duration, bool) {
		if b.Author == 3 || to != 3 {
			return 0, b.Author != 3
		}
		if seen[b.Round] = append(seen[b.Round], b.Ref); len(seen[b.Round]) < 3 {
			return 0, false
		}
		own, err := m.nodes[3].cfg.Signer.Sign(c, block.Draft{
			Round: b.Round + 1, Timestamp: b.Timestamp, Parents: append([]block.Ref{last}, seen[b.Round]...), Txs: []block.Tx{tx, tx},
		})
		if err != nil {
			t.Fatal(err)
		}
		last = own.Ref
		delay := 2 * hop
		if m.now.After(from) && m.now.Before(until) {
			delay += until.Sub(m.now)
		}
		for a := range block.Author(3) {
			m.at(delay, a, func(p *meshNode) { p.OnBlock(m.now, c.ID(3), own, false) })
		}
		return 0, false
	}
	m.run("before", time.Second)
	t.Logf("its blocks delivered: %d", m.delivered[3])
	m.run("outage and after", 11*time.Second)
	m.delivered[3] = 0
	m.run("past the first penalty", 3*time.Second)
	if m.delivered[3] == 0 {
		t.Errorf("none of its blocks is delivered 11 to 14 s after the outage; shunned: %d", len(m.nodes[0].View().Shunned))
	}
}

// Validator 3 signs one chain whose lowest parent does not exist, and hands it
// over, children first, under identities that are no members.
func TestStrangersShareOneAccount(t *testing.T) {
	s := newScript(t)
	tx, _ := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	var chain []block.Verified
	last := block.Ref{Round: 1, Author: 3, Digest: block.Digest{1}}
	for r := block.Round(2); r < consensus.Horizon; r++ {
		parents := []block.Ref{last, {Round: r - 1, Author: 1, Digest: block.Digest{1}}, {Round: r - 1, Author: 2, Digest: block.Digest{1}}}
		b := s.sign(block.Draft{Round: r, Parents: parents, Txs: slices.Repeat([]block.Tx{tx}, 7)})
		chain, last = append(chain, b), b.Ref
	}
	slices.Reverse(chain)
	s.send(chain[0])
	for i, b := range chain[1:] {
		s.OnBlock(s.clock, block.NewSigner([32]byte{9, byte(i / 12)}).ID(), b, false)
	}
	s.wait(0)
	if bytes := s.View().SuspendedBytes; bytes > 48<<20 {
		t.Errorf("%d MiB are suspended", bytes>>20)
	}
}
