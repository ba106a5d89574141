package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Metrics holds the instruments that the node updates itself.
type Metrics struct {
	Registry *prometheus.Registry
	// Factory registers a series under the node's prefix.
	Factory promauto.Factory
	// Accepted counts the transactions that enter the pool.
	Accepted prometheus.Counter
	// Writes takes the seconds of each write.
	Writes prometheus.Histogram

	notices                         [fpc.Dropped + 1]prometheus.Counter
	delivered, checkpointed, failed prometheus.Counter
}

// New returns the instruments, in a registry of their own with those of Go and the process.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	f := promauto.With(prometheus.WrapRegistererWithPrefix("mysticeti_", registry))
	m := &Metrics{
		Registry: registry, Factory: f,
		Accepted:  f.NewCounter(prometheus.CounterOpts{Name: "transactions_accepted_total", Help: "Transactions taken into the pool."}),
		delivered: f.NewCounter(prometheus.CounterOpts{Name: "transactions_committed_total", Help: "Transactions that commits delivered."}),
		Writes: f.NewHistogram(prometheus.HistogramOpts{
			Name: "write_seconds", Help: "Time to write one group of batches, with its fsyncs.", Buckets: prometheus.ExponentialBuckets(100e-6, 3, 10)}),
	}
	stages := f.NewCounterVec(prometheus.CounterOpts{Name: "signed_transactions_total", Help: "Signed transactions seen to reach each stage. One can skip to checkpointed."}, []string{"stage"})
	for stage := fpc.Executed; stage <= fpc.Dropped; stage++ {
		m.notices[stage] = stages.WithLabelValues(stage.String())
	}
	m.checkpointed = stages.WithLabelValues("checkpointed")
	m.failed = f.NewCounter(prometheus.CounterOpts{Name: "signed_failures_total", Help: "Checkpointed transactions that ran and failed."})
	return m
}

// Observe counts a step that has been stored.
func (m *Metrics) Observe(out *replica.Effects) {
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
