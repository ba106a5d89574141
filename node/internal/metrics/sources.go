package metrics

import (
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Sources is what a scrape reads. All must be safe for concurrent use.
type Sources struct {
	View  func() *replica.View
	Ready func() error
	// Earliest returns the first commit that is not pruned, and Applied the application's last.
	Earliest, Applied func() block.Index
	// Events and Effects return the lengths of the queues before and after the core.
	Events, Effects func() int
	Pool            *pool.Pool
	Tracker         *tracker.Tracker
	LostLogLines    func() uint64
}

// Watch registers the series that are read when Prometheus asks.
func (m *Metrics) Watch(s Sources) {
	registerState(s, m.Factory)
	registerQueues(s, m.Factory)
	m.Factory.NewCounterFunc(prometheus.CounterOpts{Name: "log_lines_lost_total", Help: "Lines of the log that its reader did not take."},
		func() float64 { return float64(s.LostLogLines()) })
}

func registerState(s Sources, f promauto.Factory) {
	gauge := func(name, help string, read func(*replica.View) uint64) {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read(s.View())) })
	}
	counter := func(name, help string, labels prometheus.Labels, read func(*replica.Counters) uint64) {
		f.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 { return float64(read(&s.View().Counters)) })
	}
	gauge("epoch", "The current epoch.", func(v *replica.View) uint64 { return uint64(v.Committee.Epoch()) })
	gauge("epoch_closing", "1 once the epoch change has started.", func(v *replica.View) uint64 { return bit(v.Closing) })
	gauge("round", "The highest round with a quorum of blocks.", func(v *replica.View) uint64 { return uint64(v.Round) })
	gauge("commit_index", "The latest commit.", func(v *replica.View) uint64 { return uint64(v.Tip.Index) })
	gauge("certified_index", "The latest certified commit.", func(v *replica.View) uint64 { return uint64(v.Certified.Index) })
	gauge("earliest_index", "The first commit that is not pruned.", func(*replica.View) uint64 { return uint64(s.Earliest()) })
	gauge("applied_index", "The last commit that the application has applied.", func(*replica.View) uint64 { return uint64(s.Applied()) })
	gauge("slots", "Leaders a round.", func(v *replica.View) uint64 { return uint64(v.Slots) })
	gauge("equivocators", "Validators seen to sign two blocks in one round.", func(v *replica.View) uint64 { return uint64(len(v.Evidence)) })
	gauge("data_lost", "1 if peers hold a block of ours, of this epoch, that our disk does not.", func(v *replica.View) uint64 { return bit(v.DataLost) })
	gauge("ready", "1 if the node is caught up and committing.", func(*replica.View) uint64 { return bit(s.Ready() == nil) })

	for penalty, members := range map[string]func(*replica.View) []peer.ID{
		"unawaited":   func(v *replica.View) []peer.ID { return v.Unawaited },
		"linked_late": func(v *replica.View) []peer.ID { return v.LinkedLate },
		"shunned":     func(v *replica.View) []peer.ID { return v.Shunned },
	} {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: "penalised_members", Help: "Members under each of our penalties.", ConstLabels: prometheus.Labels{"penalty": penalty}},
			func() float64 { return float64(len(members(s.View()))) })
	}
	gauge("suspended_bytes", "Bytes of the blocks that wait for their parents.", func(v *replica.View) uint64 { return uint64(v.SuspendedBytes) })
	gauge("cached_bytes", "Bytes of the accepted blocks that are held in memory for their commit.", func(v *replica.View) uint64 { return uint64(v.CachedBytes) })

	counter("blocks_reloaded_total", "Blocks read from the disk for their commit.", nil, func(c *replica.Counters) uint64 { return c.Reloaded })
	counter("leader_timeouts_total", "Waits for a leader or its votes that ran out.", nil, func(c *replica.Counters) uint64 { return c.Timeouts })
	counter("stalls_total", "Times that rounds stopped and peers were asked why.", nil, func(c *replica.Counters) uint64 { return c.Stalls })
	counter("blocks_requested_total", "Blocks asked for over streams.", nil, func(c *replica.Counters) uint64 { return c.Requested })
	counter("commits_adopted_total", "Commits taken from a peer's certificate.", nil, func(c *replica.Counters) uint64 { return c.Adopted })
	counter("transactions_reproposed_total", "Transactions proposed again.", nil, func(c *replica.Counters) uint64 { return c.Reproposed })
	for _, rule := range []consensus.Rule{consensus.Direct, consensus.Indirect} {
		for _, status := range []consensus.Status{consensus.Commit, consensus.Skip} {
			counter("slots_decided_total", "Slots that this node decided.", prometheus.Labels{"rule": rule.String(), "status": status.String()},
				func(c *replica.Counters) uint64 { return c.Slots[rule][status] })
		}
	}
}

func registerQueues(s Sources, f promauto.Factory) {
	for queue, length := range map[string]func() int{
		"events":           s.Events,
		"effects":          s.Effects,
		"pool":             func() int { count, _ := s.Pool.Size(); return count },
		"dag":              func() int { return s.View().Accepted },
		"suspended_blocks": func() int { return s.View().Suspended },
		"wanted_blocks":    func() int { return s.View().Wanted },
		"catchup_commits":  func() int { return s.View().Queued },
		"loans":            func() int { return s.View().Lent },
		"carried_blocks":   func() int { return s.View().Carried },
		"fast_path":        func() int { return s.View().InFlight },
		"locks":            func() int { return s.View().Locks },
		"unwritten_keys":   func() int { return s.View().Unwritten },
		"tracked":          func() int { tracked, _ := s.Tracker.Size(); return tracked },
		"final_results":    func() int { _, final := s.Tracker.Size(); return final },
	} {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: "queue_length", Help: "Items in each bounded queue.", ConstLabels: prometheus.Labels{"queue": queue}},
			func() float64 { return float64(length()) })
	}
	f.NewGaugeFunc(prometheus.GaugeOpts{Name: "pool_bytes", Help: "Bytes of the transactions in the pool."},
		func() float64 { _, bytes := s.Pool.Size(); return float64(bytes) })
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
