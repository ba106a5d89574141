package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Limits on a scenario, which keep a run within one machine's memory.
const (
	maxDuration     = time.Hour
	maxTransactions = 5_000_000
	maxPayments     = 500_000
	maxLoadBytes    = 4 << 30
	minTxSize       = 8
)

// Scenario is everything that decides a run.
type Scenario struct {
	Seed uint64
	// Stakes has an entry for each validator. Validator i sits in region i,
	// modulo the number of regions.
	Stakes []block.Stake
	// Followers is the number of further nodes, which a [Reseat] may admit.
	Followers int
	Protocol  genesis.Protocol
	Pacing    consensus.Pacing
	Limits    replica.Limits
	Network   Network
	Processor Processor
	// SyncTime is how long a disk takes to sync.
	SyncTime time.Duration
	// Prune makes nodes keep only the current epoch and the one before, so that
	// one that falls further behind needs a snapshot.
	Prune bool

	// Duration is how long the load and the faults last.
	Duration time.Duration
	// Patience is how long the healed network then gets to commit all that it owes.
	Patience time.Duration
	// Rate is data transactions a second, over all running honest validators.
	Rate     int
	TxSize   int
	Payments Payments

	// Crashed lists the validators that never start.
	Crashed []int
	// Adversaries holds the faulty validators. With Crashed they may hold no
	// more stake than the committee tolerates.
	Adversaries map[int]Adversary
	Faults      []Fault
}

// Default returns a healthy network of equal stakes, spread over the world,
// with a node's default settings.
func Default(validators int) Scenario {
	pacing := home.DefaultConfig().Consensus
	s := Scenario{
		Seed: 1, Protocol: genesis.DefaultProtocol(), SyncTime: time.Millisecond,
		Pacing: consensus.Pacing{
			LeaderTimeout: time.Duration(pacing.LeaderTimeout),
			IdleInterval:  time.Duration(pacing.IdleInterval),
			MinInterval:   time.Duration(pacing.MinRoundInterval),
		},
		Network:  Network{Latency: World(), Jitter: 0.02, Bandwidth: 10e9 / 8},
		Duration: time.Minute, Patience: 5 * time.Minute, Rate: 1000, TxSize: 512,
	}
	for range min(validators, block.MaxValidators+1) {
		s.Stakes = append(s.Stakes, 1)
	}
	return s
}

// Validate reports the first thing that keeps a scenario from running.
func (s *Scenario) Validate() error {
	n := len(s.Stakes)
	count := float64(s.Rate) * s.Duration.Seconds()
	switch {
	case n < 1 || n > block.MaxValidators:
		return fmt.Errorf("a simulation has 1 to %d validators", block.MaxValidators)
	case s.Duration <= 0 || s.Duration > maxDuration:
		return fmt.Errorf("the duration must be above 0 and at most %s", maxDuration)
	case s.TxSize < minTxSize || s.TxSize > block.MaxTxBytes:
		return fmt.Errorf("a transaction has %d to %d bytes", minTxSize, block.MaxTxBytes)
	case s.Rate < 0 || count > maxTransactions || count*float64(s.TxSize) > maxLoadBytes:
		return fmt.Errorf("rate times duration must be 0 to %d transactions, of at most 4 GiB in all", maxTransactions)
	case s.Followers < 0 || s.Followers > block.MaxValidators:
		return fmt.Errorf("a simulation has 0 to %d followers", block.MaxValidators)
	case s.Payments.Rate < 0 || float64(s.Payments.Rate)*s.Duration.Seconds() > maxPayments:
		return fmt.Errorf("the rate of payments times the duration must be 0 to %d", maxPayments)
	case s.Processor.PerByte < 0 || s.Processor.PerByte > time.Millisecond || s.Processor.PerSignature < 0 || s.Processor.PerSignature > time.Second:
		return errors.New("a byte costs 0 to 1ms of computing, and a signature 0 to 1s")
	case s.Pacing.MinInterval <= 0 || s.Pacing.IdleInterval < s.Pacing.MinInterval || s.Pacing.LeaderTimeout <= 0:
		return errors.New("the pacing intervals must be above 0, and the idle one the longer")
	}
	return errors.Join(s.Protocol.Validate(), s.Network.validate(), s.validateFaulty())
}

func (s *Scenario) size() int { return len(s.Stakes) + s.Followers }

func (s *Scenario) validateFaulty() error {
	faulty := map[int]bool{}
	for _, i := range s.Crashed {
		faulty[i] = true
	}
	for i := range s.Adversaries {
		faulty[i] = true
	}
	var total, lost block.Stake
	for i, stake := range s.Stakes {
		total += stake
		if faulty[i] {
			lost += stake
			delete(faulty, i)
		}
	}
	if len(faulty) > 0 {
		return fmt.Errorf("a faulty validator is not among the %d", len(s.Stakes))
	}
	if 3*lost >= total {
		return fmt.Errorf("the crashed and faulty validators hold stake %d of %d, and must hold under a third", lost, total)
	}
	return nil
}
