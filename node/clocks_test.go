package node

import (
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

// wrongClock is a member's wall clock, and the log that should name it.
type wrongClock struct {
	off atomic.Int64

	mu  sync.Mutex
	log strings.Builder
}

func (c *wrongClock) set(off time.Duration) { c.off.Store(int64(off)) }

func (c *wrongClock) Write(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.log.Write(line)
}

func (c *wrongClock) logged(text string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return strings.Contains(c.log.String(), text)
}

func (c *wrongClock) waitForLog(t *testing.T, text string) {
	t.Helper()
	waittest.Until(t, "the log to say "+text, func() bool { return c.logged(text) })
}

func (c *cluster) withClocks() []*wrongClock {
	var clocks []*wrongClock
	for _, m := range c.members {
		clock := &wrongClock{}
		m.options.Logger = slog.New(slog.NewTextHandler(clock, nil))
		m.options.wall = func(now time.Time) time.Time { return now.Add(time.Duration(clock.off.Load())) }
		clocks = append(clocks, clock)
	}
	return clocks
}

func TestAllClocksRunAheadAndArePutRight(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 4)
	c.genesis.Protocol.EpochMillis = 100
	clocks, m := c.withClocks(), c.members[0]
	c.start(c.members...)
	m.waitForEpoch(2)
	for _, clock := range clocks {
		clock.set(30 * 24 * time.Hour)
	}
	clocks[0].waitForLog(t, "commit time leapt forward")
	m.waitForEpoch(m.Committee().Epoch + 2)
	for _, clock := range clocks {
		clock.set(0)
	}
	m.waitForEpoch(m.Committee().Epoch + 3)
	clocks[0].waitForLog(t, "commit time is 30.0 days ahead of the validators' clocks")

	if last, err := m.pruner.LastExpired(); last != nil || err != nil || m.Status().EarliestIndex != 1 {
		t.Errorf("the leap has expired history: %+v, %v, and the earliest commit is %d", last, err, m.Status().EarliestIndex)
	}
	if lead := m.scrape()("commit_time_lead_seconds") / (24 * 3600); lead < 29.9 || lead > 30.1 {
		t.Errorf("commit time is said to be %.2f days ahead", lead)
	}
	if warning := m.Status().ClockWarning; !strings.HasPrefix(warning, "commit time is") {
		t.Errorf("the status warns of %q", warning)
	}
}

func TestSingleWrongClocksAreNamedAndHarmNobody(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5)
	c.outsiders(4)
	const validator, follower = 3, 4
	clocks := c.withClocks()
	clocks[validator].set(-3 * time.Hour)
	clocks[follower].set(3653 * 24 * time.Hour)
	c.start(c.members...)
	clocks[validator].waitForLog(t, "behind the validators' clocks")
	clocks[follower].waitForLog(t, "clock is 10.0 years ahead of the validators' clocks")
	clocks[0].waitForLog(t, "a validator's clock is behind the others', or its blocks are that late: tell its operator\" validator="+c.members[validator].dir.ID().String())
	for _, m := range c.members {
		m.waitUntilReady()
		if lead := m.Status().CommitTimeLeadMillis; lead > time.Minute.Milliseconds() {
			t.Errorf("commit time is said to be %d ms ahead", lead)
		}
	}
	if offset := c.members[validator].scrape()("clock_offset_seconds"); offset < -3*3600-60 || offset > -3*3600+60 {
		t.Errorf("the offset is %.0f s", offset)
	}

	clocks[validator].set(0)
	clocks[validator].waitForLog(t, "clock was set forward")
	clocks[validator].waitForLog(t, "this machine's clock agrees with the validators' again")
	if steps := c.members[validator].scrape()("clock_steps_total"); steps != 1 {
		t.Errorf("%v steps are counted", steps)
	}
}
