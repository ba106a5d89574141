package api

import (
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// quota is a bounded resource that clients share. Nobody queues for one: a
// request that finds no room is refused at once.
type quota struct {
	share.Bound

	mu   sync.Mutex
	used int64
	held map[share.Client]int64 // none is zero
}

func newQuota(metrics *prometheus.Registry, resource string, bound share.Bound) *quota {
	q := &quota{Bound: bound, held: map[share.Client]int64{}}
	promauto.With(metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name:        "mysticeti_api_in_use",
		Help:        "How much of each bounded resource of the HTTP API is taken.",
		ConstLabels: prometheus.Labels{"resource": resource},
	}, func() float64 { return float64(q.inUse()) })
	return q
}

func (q *quota) take(c share.Client, n int64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if n > 0 && !q.Admits(n, q.held[c], q.used) {
		return false
	}
	q.add(c, n)
	return true
}

// takeForMany is for a proxy, which may use the whole reserve on its clients' behalf.
func (q *quota) takeForMany(c share.Client, n int64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.Admits(n, 0, q.used) {
		return false
	}
	q.add(c, n)
	return true
}

func (q *quota) release(c share.Client, n int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.add(c, -n)
}

func (q *quota) add(c share.Client, n int64) {
	q.used += n
	q.held[c] += n
	if q.held[c] == 0 {
		delete(q.held, c)
	}
}

func (q *quota) inUse() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.used
}

func (q *quota) heldBy(c share.Client) int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.held[c]
}
