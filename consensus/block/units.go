package block

import "time"

// Round numbers the layers of an epoch's DAG. Round 0 is genesis: it has one
// implicit, empty block for each member.
type Round uint64

// Minus returns r-n, or 0 if that would be negative.
func (r Round) Minus(n Round) Round {
	return r - min(r, n)
}

// Epoch numbers the committees of a network, from 0.
type Epoch uint64

// Index numbers commits from 1, across epochs.
type Index uint64

// Stake is a member's voting weight.
type Stake uint64

// Author is a member's position in its committee.
type Author uint16

// Timestamp is milliseconds since 1970.
type Timestamp uint64

// TimestampOf converts a time. Times before 1970 become 0.
func TimestampOf(t time.Time) Timestamp {
	return Timestamp(max(t.UnixMilli(), 0))
}

// Time converts the timestamp back.
func (t Timestamp) Time() time.Time {
	return time.UnixMilli(int64(t))
}
