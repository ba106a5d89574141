package genesis

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	maxWave  = 16
	maxDepth = 1000

	minEpochMillis = 100
	maxEpochMillis = 30 * 24 * 3600_000
)

// Protocol holds the parameters on which all nodes must agree.
type Protocol struct {
	// Wave is the number of rounds from a leader to its certificates, inclusive.
	Wave block.Round `json:"wave_length"`
	// Slots is the number of leaders a round, or the committee's size if less.
	Slots int `json:"slots"`
	// MaxSlots is how far reputation may raise the number of leaders a round.
	MaxSlots int `json:"max_slots"`
	// ReputationRounds is how long a leader schedule lasts. With 0 the
	// schedule stays round robin.
	ReputationRounds block.Round `json:"reputation_rounds"`
	// Depth is the collection depth: a commit ignores blocks that many rounds
	// or more below the previous leader. It must outlast the longest round
	// trip at the highest round rate, or distant validators are never delivered.
	Depth block.Round `json:"collection_depth"`
	// VoteWindow is for how many rounds after a block the fast-path votes for
	// its transactions count. Were it not below Depth, a final transaction
	// could be collected.
	VoteWindow block.Round `json:"vote_window"`
	// EpochMillis is how long an epoch lasts, in commit time.
	EpochMillis uint64 `json:"epoch_duration_ms"`
}

// DefaultProtocol suits networks from one machine to the whole world.
func DefaultProtocol() Protocol {
	return Protocol{Wave: 3, Slots: 2, MaxSlots: 8, ReputationRounds: 30, Depth: 160, VoteWindow: 120, EpochMillis: 600_000}
}

// Validate reports the first parameter that is out of range.
func (p Protocol) Validate() error {
	switch {
	case p.Wave < 3 || p.Wave > maxWave:
		return fmt.Errorf("wave_length is %d, and must be 3 to %d", p.Wave, maxWave)
	case p.Slots < 1 || p.Slots > block.MaxValidators:
		return fmt.Errorf("slots is %d, and must be 1 to %d", p.Slots, block.MaxValidators)
	case p.MaxSlots < p.Slots || p.MaxSlots > block.MaxValidators:
		return fmt.Errorf("max_slots is %d, and must be from slots (%d) to %d", p.MaxSlots, p.Slots, block.MaxValidators)
	case p.ReputationRounds > 10000:
		return fmt.Errorf("reputation_rounds is %d, and must be at most 10000", p.ReputationRounds)
	case p.Depth <= p.Wave || p.Depth > maxDepth:
		return fmt.Errorf("collection_depth is %d, and must be above wave_length (%d) and at most %d", p.Depth, p.Wave, maxDepth)
	case p.VoteWindow < 2 || p.VoteWindow >= p.Depth:
		return fmt.Errorf("vote_window is %d, and must be at least 2 and below collection_depth (%d)", p.VoteWindow, p.Depth)
	case p.EpochMillis < minEpochMillis || p.EpochMillis > maxEpochMillis:
		return fmt.Errorf("epoch_duration_ms is %d, and must be from %d to %d (30 days)", p.EpochMillis, minEpochMillis, maxEpochMillis)
	}
	return nil
}

// numbers lists every parameter, for the network ID.
func (p Protocol) numbers() []uint64 {
	return []uint64{
		uint64(p.Wave), uint64(p.Slots), uint64(p.MaxSlots), uint64(p.ReputationRounds), uint64(p.Depth),
		uint64(p.VoteWindow), p.EpochMillis,
	}
}
