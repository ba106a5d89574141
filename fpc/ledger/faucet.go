package ledger

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

const minuteMillis = 60_000

func minuteOf(t block.Timestamp) uint64 { return uint64(t) / minuteMillis }

// The faucet's data is its coins, the minute of its latest request, and what it
// has given in that minute. The limit is on all requests together, since
// anyone can make any number of keys.
func (o Draw) execute(m *Machine, call fpc.Call) ([]block.Object, error) {
	limits := m.genesis.Ledger.Faucet
	r := reader{rest: call.SharedObjects[0].Data[1:]}
	left, minute, given := r.number(), r.number(), r.number()
	if now := minuteOf(call.Time); now > minute {
		minute, given = now, 0
	}
	switch {
	case limits.Supply == 0:
		return nil, errors.New("this network has no faucet")
	case o.Amount == 0:
		return nil, errZeroAmount
	case o.Amount > limits.PerRequest:
		return nil, fmt.Errorf("the faucet gives at most %d at a time", limits.PerRequest)
	case o.Amount > left:
		return nil, fmt.Errorf("the faucet has only %d left", left)
	case given+o.Amount > limits.PerMinute:
		return nil, fmt.Errorf("the faucet gives at most %d a minute: ask again in the next", limits.PerMinute)
	}
	return []block.Object{coin(block.Digest{}, call.Sender, o.Amount), shared(data(KindFaucet, left-o.Amount, minute, given+o.Amount))}, nil
}
