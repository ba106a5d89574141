package bench

import "time"

// schedule says when each of a lane's transactions is due. The lanes take
// turns, so that together they send at even intervals.
type schedule struct {
	rate, lanes, lane int64
}

// due returns the time of a transaction, from the start of the run.
func (s schedule) due(seq int64) time.Duration {
	return time.Duration((seq*s.lanes + s.lane) * int64(time.Second) / s.rate)
}

// before returns how many transactions are due before t.
func (s schedule) before(t time.Duration) int64 {
	all := ceilDiv(int64(t)*s.rate, int64(time.Second))
	return ceilDiv(all-s.lane, s.lanes)
}

// tick returns the least time between two batches. A request costs as much as
// a hundred transactions, so a busy run trades a few milliseconds for fewer.
func (s schedule) tick() time.Duration {
	const ratePerMillisecond = 3000
	return time.Duration(min(max(s.rate/ratePerMillisecond, 1), 10)) * time.Millisecond
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }
