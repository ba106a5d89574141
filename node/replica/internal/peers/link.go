package peers

import (
	"cmp"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

const (
	// slowestRate is the bytes a second that we credit any link with.
	slowestRate = 100_000
	// burstBytes is how much may cross the link before we hear of any of it: the
	// transport hands over whole frames, and several connections share the link.
	burstBytes = 256 << 10
	// crawl is how many times slower than usual a download may run and still count as moving.
	crawl = 8
)

// Link measures the downloads from all peers together. While our own link is
// busy a second request cannot bring anything sooner, however long the first has
// taken. So a deadline watches the link's progress, and not a request's age.
type Link struct {
	timings *timing.Timings
	// bytes came in elapsed, which counts only time with a download under way.
	// Both are halved now and then, so that the past fades.
	bytes    int
	elapsed  time.Duration
	last     time.Time
	moved    time.Time // when it last made real progress
	gathered int       // bytes since then
	average  int       // size of recent blocks; 0 before the first
}

// Start notes that a download begins after a pause.
func (l *Link) Start(now time.Time) { l.last = now }

func (l *Link) add(now time.Time, bytes int) {
	l.elapsed += min(max(now.Sub(l.last), 0), l.timings.MaxRetry)
	l.bytes, l.last = l.bytes+bytes, now
	if l.elapsed > 2*l.timings.MaxRetry {
		l.bytes, l.elapsed = l.bytes/2, l.elapsed/2
	}
	l.gathered += bytes
	if l.gathered >= l.carries(l.timings.Silence)/crawl {
		l.moved, l.gathered = now, 0
	}
}

func (l *Link) addBlock(size int) {
	l.average = cmp.Or(l.average, size)
	l.average += (size - l.average) / 8
}

// carries returns the bytes that the link brings in a time.
func (l *Link) carries(d time.Duration) int {
	measured := int64(l.bytes) * d.Milliseconds() / max(l.elapsed, l.timings.Grace).Milliseconds()
	return int(max(measured, slowestRate*d.Milliseconds()/1000))
}

// BlockSize returns the likely size of the next block.
func (l *Link) BlockSize() int { return cmp.Or(l.average, block.MaxBytes) }

// Window returns how many bytes to have on their way.
func (l *Link) Window() int { return l.carries(l.timings.MaxRetry) }

// Deadline returns when a request made at a time is overdue, if the link stays
// as it is. Owed is the bytes of all requests.
func (l *Link) Deadline(asked time.Time, owed int) time.Time {
	burst := time.Duration(min(owed, burstBytes)) * time.Second / time.Duration(l.carries(time.Second))
	if l.bytes >= slowestRate {
		// A link that has carried this much of late may be full. Then it loses packets,
		// and TCP holds back all that follows a lost one until it has sent that again.
		burst *= 2
	}
	return timing.Later(asked, l.moved).Add(l.timings.Silence + burst)
}
