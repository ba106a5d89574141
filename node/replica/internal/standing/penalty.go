package standing

import (
	"time"

	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// maxLevel makes the longest penalty 256 times the shortest.
const maxLevel = 8

// penalty is the loss of one privilege, for a time that doubles with each relapse.
type penalty struct {
	until time.Time
	level int
}

func (p *penalty) holds(now time.Time) bool { return now.Before(p.until) }

// impose starts a term of at least a level, or starts the present one afresh.
func (p *penalty) impose(now time.Time, least int, t *timing.Timings) {
	if !p.holds(now) && !p.until.IsZero() {
		p.level += 1 - int(now.Sub(p.until)/t.Forgiveness)
	}
	p.level = min(max(p.level, least), maxLevel)
	p.until = now.Add(t.Penalty << p.level)
}
