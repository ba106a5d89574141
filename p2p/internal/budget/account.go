package budget

import (
	"sync"
	"time"
)

const (
	// maxCredit is how long an idle account goes on saving.
	maxCredit = 5 * time.Second
	// maxDebt is the longest that a member pays for what it has done.
	maxDebt = time.Minute
)

// account is a debt in time, which passing time pays off. The zero value has
// full credit. It is safe for concurrent use.
type account struct {
	mu      sync.Mutex
	settled time.Time // when nothing is owed
}

// Owe adds to the debt, or for a negative time takes from it, and returns the
// debt. Credit is a negative debt.
func (a *account) Owe(d time.Duration) time.Duration {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	debt := min(max(a.settled.Sub(now), -maxCredit)+d, maxDebt)
	a.settled = now.Add(debt)
	return debt
}

// Debt returns what is owed now.
func (a *account) Debt() time.Duration { return a.Owe(0) }
