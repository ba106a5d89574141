// Package timing holds every duration that the replica's policy uses. None of
// them affects the commit sequence.
package timing

import "time"

// Timings are the replica's waits. The validator's own pace is in consensus.Pacing.
type Timings struct {
	// Grace is how long gossip gets to bring a parent that its child overtook.
	Grace time.Duration
	// Retry is the wait before a request is repeated. It grows with each try, up to MaxRetry.
	Retry, MaxRetry time.Duration
	// Stall is how long a round may take before we compare notes with peers.
	Stall time.Duration
	// Silence is how long a download may bring nothing before another peer is asked.
	Silence time.Duration
	// Shun is how long the peer that failed a download is passed over.
	Shun time.Duration

	// Penalty is the shortest time for which an author loses a privilege. Each
	// relapse doubles it, and each Forgiveness of good conduct halves it again.
	Penalty, Forgiveness time.Duration

	// GateGrace is how long the remaining members get to say what they saw us sign,
	// once over a third of the stake has. GatePatience is the same once so much
	// has that no more may ever be in reach.
	GateGrace, GatePatience time.Duration

	// The next ones count only time in which commits come, and at most CommitGap between two.
	CommitGap time.Duration
	// Unheard is how long a member's blocks may go undelivered before nobody relies on them.
	Unheard time.Duration
	// Overdue is how long lent data may take before we ask for faster rounds.
	Overdue time.Duration
	// Unbound is how long a peer that accepts no terms gets to deliver, or
	// MaxUnbound while it seems to have a backlog.
	Unbound, MaxUnbound time.Duration
	// Stranded is how long all our transactions may go uncommitted before we say so.
	Stranded time.Duration
	// NoTerms is how long we remember that a connected peer accepts no terms.
	NoTerms time.Duration

	// Brake is how long a new round waits for each commit or round by which
	// certificates have fallen too far behind.
	Brake time.Duration
	// PerByte and PerSignature are what a slow node may take to receive and check one.
	PerByte, PerSignature time.Duration
}

// Default returns the timings of every node.
func Default() *Timings {
	return &Timings{
		Grace: 40 * time.Millisecond,
		Retry: 250 * time.Millisecond, MaxRetry: 2 * time.Second,
		Stall:   300 * time.Millisecond,
		Silence: 600 * time.Millisecond,
		Shun:    15 * time.Second,
		Penalty: 5 * time.Second, Forgiveness: 10 * time.Minute,
		GateGrace: 200 * time.Millisecond, GatePatience: 3 * time.Second,
		CommitGap: time.Second, Unheard: 4 * time.Second, Overdue: time.Second,
		Unbound: 10 * time.Second, MaxUnbound: time.Minute, Stranded: 15 * time.Second, NoTerms: time.Minute,
		Brake:   20 * time.Millisecond,
		PerByte: 150 * time.Nanosecond, PerSignature: 200 * time.Microsecond,
	}
}

// Backoff returns the wait after a number of tries.
func (t *Timings) Backoff(tries int) time.Duration {
	return min(time.Duration(tries)*t.Retry, t.MaxRetry)
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
