package replica

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// What a slow node may take to receive and check a byte, and a signature.
	timePerByte      = 150 * time.Nanosecond
	timePerSignature = 200 * time.Microsecond
	maxTransit       = 2 * time.Second

	// A block takes an equal share of roundBytes from the pool, or minShare if
	// that is more. A backlog then makes more rounds, and not much longer ones.
	roundBytes = 4 << 20
	minShare   = 256 << 10
)

// transit estimates how long the blocks of a round may rightly be on their way,
// from how much the latest rounds carried. Repair waits that much longer.
// Otherwise it would take a busy network for a broken one, and its second copies
// would slow the network further. Measuring the rounds' time instead would feed
// back, since repair itself takes time.
type transit struct {
	round             block.Round
	current, previous time.Duration
}

// add takes each accepted block, and the DAG's highest quorum with it.
func (t *transit) add(b block.Verified, quorum block.Round) {
	if quorum > t.round {
		t.round, t.previous, t.current = quorum, max(t.current, t.previous/2), 0
	}
	t.current += time.Duration(len(b.Bytes())) * timePerByte
	for i := range b.Txs {
		if b.Txs[i].Intent != nil {
			t.current += timePerSignature
		}
	}
}

func (t *transit) time() time.Duration { return min(max(t.current, t.previous), maxTransit) }

func poolShare(members int) int {
	return min(max(roundBytes/members, minShare), block.MaxPayloadBytes)
}
