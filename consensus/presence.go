package consensus

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// presence tracks who is worth waiting for. An author drops out when it
// disconnects or lets a wait time out, and is back with its first timely block.
// So a validator that is down, paused or catching up costs one timeout and
// not one a slot, while one that we reach only through others is waited for.
type presence struct {
	timeout  time.Duration
	expected block.AuthorSet
	quorum   block.Round
	reached  [Horizon]time.Time // by round, modulo the length: when it had its quorum
}

func (p *presence) set(a block.Author, expected bool) {
	if expected {
		p.expected.Add(a)
	} else {
		p.expected.Remove(a)
	}
}

// heard takes a block as timely if a wait for it would have succeeded.
func (p *presence) heard(ref block.Ref, quorum block.Round, now time.Time) {
	p.quorum = max(p.quorum, quorum.Minus(Horizon))
	for p.quorum < quorum {
		p.quorum++
		p.reached[p.quorum%Horizon] = now
	}
	if ref.Round > quorum || quorum-ref.Round < Horizon && now.Sub(p.reached[ref.Round%Horizon]) < p.timeout {
		p.expected.Add(ref.Author)
	}
}
