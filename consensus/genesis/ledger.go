package genesis

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// MaxSupply is the most coins that can exist. Every amount is then exact as
	// a JSON number, in any language.
	MaxSupply = 1<<53 - 1

	maxAccounts = 4096
)

// Ledger is the first state of the built-in ledger.
type Ledger struct {
	Faucet   Faucet    `json:"faucet"`
	Accounts []Account `json:"accounts"`
}

// Faucet gives coins to whoever asks. A supply of 0 switches it off.
type Faucet struct {
	Supply     uint64 `json:"supply"`
	PerRequest uint64 `json:"max_per_request"`
	// PerMinute bounds what all requests together get, by commit time.
	PerMinute uint64 `json:"max_per_minute"`
}

// Account is a coin that exists from the start.
type Account struct {
	Address block.Address `json:"address"`
	Amount  uint64        `json:"amount"`
}

// defaultLedger suits a test network: all coins start in the faucet.
func defaultLedger() Ledger {
	return Ledger{Faucet{Supply: 1e15, PerRequest: 1e6, PerMinute: 1e8}, []Account{}}
}

// validate reports the first amount that is out of range.
func (l Ledger) validate() error {
	f := l.Faucet
	if f.Supply > 0 && (f.PerRequest == 0 || f.PerRequest > f.PerMinute || f.PerMinute > MaxSupply) {
		return fmt.Errorf("the faucet needs 0 < max_per_request <= max_per_minute <= %d, or a supply of 0", uint64(MaxSupply))
	}
	if len(l.Accounts) > maxAccounts {
		return fmt.Errorf("there are %d accounts, and the limit is %d", len(l.Accounts), maxAccounts)
	}
	total := min(f.Supply, MaxSupply+1)
	for _, a := range l.Accounts {
		if a.Amount == 0 || a.Address == (block.Address{}) {
			return errors.New("every account needs an address and an amount above 0")
		}
		total = min(total+min(a.Amount, MaxSupply+1), MaxSupply+1)
	}
	if total > MaxSupply {
		return fmt.Errorf("the faucet and the accounts hold more than %d coins in all", uint64(MaxSupply))
	}
	return nil
}
