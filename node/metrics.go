package node

import (
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// metrics holds the instruments that the node updates itself. The rest are
// read from the replica's view when Prometheus asks.
type metrics struct {
	received             [p2p.Fetch + 1]prometheus.Counter
	refused              *prometheus.CounterVec
	accepted, delivered  prometheus.Counter
	notices              [fpc.Dropped + 1]prometheus.Counter
	checkpointed, failed prometheus.Counter
	applied              prometheus.Gauge
	writes               prometheus.Histogram
}

func newMetrics(n *Node, registry *prometheus.Registry) *metrics {
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	f := promauto.With(prometheus.WrapRegistererWithPrefix("mysticeti_", registry))
	m := &metrics{
		refused: f.NewCounterVec(prometheus.CounterOpts{
			Name: "refused_total", Help: "What peers sent that failed verification."}, []string{"what", "reason"}),
		accepted:  f.NewCounter(prometheus.CounterOpts{Name: "transactions_accepted_total", Help: "Transactions taken into the pool."}),
		delivered: f.NewCounter(prometheus.CounterOpts{Name: "transactions_committed_total", Help: "Transactions that commits delivered."}),
		applied:   f.NewGauge(prometheus.GaugeOpts{Name: "applied_index", Help: "The last commit that the application has applied."}),
		writes: f.NewHistogram(prometheus.HistogramOpts{
			Name: "write_seconds", Help: "Time to write one group of batches, with its fsyncs.", Buckets: prometheus.ExponentialBuckets(100e-6, 3, 10)}),
	}
	received := f.NewCounterVec(prometheus.CounterOpts{Name: "blocks_received_total", Help: "Valid blocks from peers, by the way they came."}, []string{"path"})
	for via := range m.received {
		m.received[via] = received.WithLabelValues(p2p.Path(via).String())
	}
	for _, reason := range []string{"forged", "malformed", "oversized", "other_network", "other_epoch"} {
		m.refused.WithLabelValues("block", reason)
	}
	stages := f.NewCounterVec(prometheus.CounterOpts{Name: "signed_transactions_total", Help: "Signed transactions seen to reach each stage. One can skip to checkpointed."}, []string{"stage"})
	for stage := fpc.Executed; stage <= fpc.Dropped; stage++ {
		m.notices[stage] = stages.WithLabelValues(stage.String())
	}
	m.checkpointed = stages.WithLabelValues("checkpointed")
	m.failed = f.NewCounter(prometheus.CounterOpts{Name: "signed_failures_total", Help: "Checkpointed transactions that ran and failed."})
	registerState(n, f)
	registerQueues(n, f)
	return m
}

func (m *metrics) count(out *replica.Effects) {
	for _, n := range out.Notices {
		m.notices[n.Stage].Inc()
	}
	for _, d := range out.Deliver {
		m.checkpointed.Add(float64(len(d.Results)))
		for _, r := range d.Results {
			if r.Failure != "" {
				m.failed.Inc()
			}
		}
		for _, b := range d.Blocks {
			m.delivered.Add(float64(len(b.Txs)))
		}
	}
}

func registerState(n *Node, f promauto.Factory) {
	gauge := func(name, help string, read func(*replica.View) uint64) {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read(n.view.Load())) })
	}
	counter := func(name, help string, labels prometheus.Labels, read func(*replica.Counters) uint64) {
		f.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 { return float64(read(&n.view.Load().Counters)) })
	}
	gauge("epoch", "The current epoch.", func(v *replica.View) uint64 { return uint64(v.Committee.Epoch()) })
	gauge("epoch_closing", "1 once the epoch change has started.", func(v *replica.View) uint64 { return bit(v.Closing) })
	gauge("round", "The highest round with a quorum of blocks.", func(v *replica.View) uint64 { return uint64(v.Round) })
	gauge("commit_index", "The latest commit.", func(v *replica.View) uint64 { return uint64(v.Tip.Index) })
	gauge("certified_index", "The latest certified commit.", func(v *replica.View) uint64 { return uint64(v.Certified.Index) })
	gauge("earliest_index", "The first commit that is not pruned.", func(*replica.View) uint64 { return uint64(n.store.Earliest()) })
	gauge("slots", "Leaders a round.", func(v *replica.View) uint64 { return uint64(v.Slots) })
	gauge("equivocators", "Validators seen to sign two blocks in one round.", func(v *replica.View) uint64 { return uint64(len(v.Evidence)) })
	gauge("data_lost", "1 if peers hold a block of ours, of this epoch, that our disk does not.", func(v *replica.View) uint64 { return bit(v.DataLost) })
	gauge("ready", "1 if the node is caught up and committing.", func(*replica.View) uint64 { return bit(n.Ready() == nil) })

	for penalty, members := range map[string]func(*replica.View) []peer.ID{
		"unawaited":   func(v *replica.View) []peer.ID { return v.Unawaited },
		"linked_late": func(v *replica.View) []peer.ID { return v.LinkedLate },
		"shunned":     func(v *replica.View) []peer.ID { return v.Shunned },
	} {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: "penalised_members", Help: "Members under each of our penalties.", ConstLabels: prometheus.Labels{"penalty": penalty}},
			func() float64 { return float64(len(members(n.view.Load()))) })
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

func registerQueues(n *Node, f promauto.Factory) {
	for queue, length := range map[string]func() int{
		"events":           func() int { return len(n.events) },
		"effects":          func() int { return len(n.effects) },
		"pool":             func() int { count, _ := n.pool.Size(); return count },
		"dag":              func() int { return n.view.Load().Accepted },
		"suspended_blocks": func() int { return n.view.Load().Suspended },
		"wanted_blocks":    func() int { return n.view.Load().Wanted },
		"catchup_commits":  func() int { return n.view.Load().Queued },
		"carried_blocks":   func() int { return n.view.Load().Carried },
		"fast_path":        func() int { return n.view.Load().InFlight },
		"locks":            func() int { return n.view.Load().Locks },
		"unwritten_keys":   func() int { return n.view.Load().Unwritten },
		"tracked":          func() int { tracked, _ := n.tracker.Size(); return tracked },
		"final_results":    func() int { _, final := n.tracker.Size(); return final },
	} {
		f.NewGaugeFunc(prometheus.GaugeOpts{Name: "queue_length", Help: "Items in each bounded queue.", ConstLabels: prometheus.Labels{"queue": queue}},
			func() float64 { return float64(length()) })
	}
	f.NewGaugeFunc(prometheus.GaugeOpts{Name: "pool_bytes", Help: "Bytes of the transactions in the pool."},
		func() float64 { _, bytes := n.pool.Size(); return float64(bytes) })
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
