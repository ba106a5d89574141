package share

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const (
	// A client is active for activeFor after each [Pacer.Notice].
	activeFor = 3 * time.Second
	// maxShares keeps a crowd of light clients from making each share useless.
	maxShares = 32
	// lightShares is how much a client counts while it is well within its share.
	// It needs no more processor time than the others, but some of that must stay
	// idle if its requests are not to queue. Heavy clients alone can use it all.
	lightShares = 3
	// burst is how far ahead of its share a client may run.
	burst = 250 * time.Millisecond
)

// Pacer shares processor time, which no [Bound] can: requests that each hold
// little can still keep a node so busy that everybody waits.
//
// Work is charged to its client at an estimate. While others are active, it works
// off its charges at a fraction of the processors, and waits if it is in debt.
// A lone client is never charged, and neither is the zero [Client]. A Pacer is
// safe for concurrent use.
type Pacer struct {
	processors int

	mu       sync.Mutex
	recent   []visit // the latest of each client, oldest first
	accounts map[Client]*account
	swept    time.Time
}

type visit struct {
	client Client
	at     time.Time
}

type account struct {
	// clear is when the client will have worked off its charges.
	clear time.Time
	// turn is held by the request that goes next. The others queue for it, so
	// that what one turns out to cost still holds back the one after it.
	turn chan struct{}
}

// NewPacer returns a pacer of that many processors.
func NewPacer(processors int) *Pacer {
	return &Pacer{processors: processors, accounts: map[Client]*account{}}
}

// Notice counts a client among the active ones.
func (p *Pacer) Notice(c Client) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.recent = slices.DeleteFunc(p.recent, func(v visit) bool { return v.client == c })
	if len(p.recent) == maxShares {
		p.recent = slices.Delete(p.recent, 0, 1)
	}
	p.recent = append(p.recent, visit{c, time.Now()})
}

// shares returns the n for which a client gets 1/n of the processors.
func (p *Pacer) shares(c Client, now time.Time) int {
	shares := 1
	for _, v := range p.recent {
		if v.client == c || now.Sub(v.at) >= activeFor {
			continue
		}
		if a := p.accounts[v.client]; a != nil && a.clear.Sub(now) > burst/2 {
			shares++
		} else {
			shares += lightShares
		}
	}
	return min(shares, maxShares)
}

// Charge adds to what a client must work off.
func (p *Pacer) Charge(c Client, cost time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	shares := p.shares(c, now)
	if shares == 1 || c == (Client{}) {
		return
	}
	if now.Sub(p.swept) > activeFor {
		maps.DeleteFunc(p.accounts, func(_ Client, a *account) bool { return a.clear.Before(now) && len(a.turn) == 0 })
		p.swept = now
	}
	a := p.accounts[c]
	if a == nil {
		a = &account{turn: make(chan struct{}, 1)}
		p.accounts[c] = a
	}
	if a.clear.Before(now) {
		a.clear = now
	}
	a.clear = a.clear.Add(cost * time.Duration(shares) / time.Duration(p.processors))
}

// debt returns how long a client has to wait, and its queue if it has one.
func (p *Pacer) debt(c Client) (time.Duration, chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	a, now := p.accounts[c], time.Now()
	if a == nil || p.shares(c, now) == 1 {
		return 0, nil
	}
	return a.clear.Sub(now) - burst, a.turn
}

// Admit waits until a client is within its share, and then charges it. It
// reports false, and charges nothing, if ctx or its patience ends first.
func (p *Pacer) Admit(ctx context.Context, c Client, cost, patience time.Duration) bool {
	if debt, turn := p.debt(c); debt > 0 || len(turn) > 0 {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		select {
		case turn <- struct{}{}:
			defer func() { <-turn }()
		case <-ctx.Done():
			return false
		}
		if !p.workOff(ctx, c) {
			return false
		}
	}
	p.Charge(c, cost)
	return true
}

// workOff waits in short steps, since a debt ends when the other clients leave.
func (p *Pacer) workOff(ctx context.Context, c Client) bool {
	for {
		debt, _ := p.debt(c)
		if debt <= 0 {
			return true
		}
		if wait.For(ctx, min(debt, burst)) != nil {
			return false
		}
	}
}
