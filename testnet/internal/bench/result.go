package bench

import (
	"cmp"
	"time"
)

// Result is what a run measured. Rates and latencies are of the measured
// window. Counts include the warm-up, so that no loss goes unreported.
type Result struct {
	// OfferedTPS counts what was due in the window and really sent.
	OfferedTPS float64 `json:"offered_tps"`
	// CommittedTPS counts what arrived in commits, or for transfers became
	// final, while the window was open.
	CommittedTPS float64 `json:"committed_tps"`
	// P50, P95 and P99 are milliseconds, over the committed transactions that
	// were due in the window, however late they came. With none they are 0.
	P50 float64 `json:"p50_ms"`
	P95 float64 `json:"p95_ms"`
	P99 float64 `json:"p99_ms"`

	Accepted  int64 `json:"accepted"`
	Committed int64 `json:"committed"`
	// Rejected got status 429. They are not sent again.
	Rejected int64 `json:"rejected"`
	// Lost were accepted, and not committed by the end of the drain.
	Lost int64 `json:"lost"`
	// Failed got another error or no answer. They may have committed.
	Failed int64 `json:"failed"`
	// Unsent were still waiting for a free connection when the load ended, or
	// were transfers that found no free coin.
	Unsent int64 `json:"unsent"`
	// Duplicates are deliveries of a transaction after its first.
	Duplicates int64 `json:"duplicates"`
}

// totals are the counts of one lane, or of several.
type totals struct {
	scheduled, accepted, rejected, failed, committed, duplicates int64

	pending  int64 // accepted, and not committed yet
	awaited  int64 // transfers whose request is still open
	offered  int64 // due in the window, and sent
	inWindow int64 // committed in the window
	latency  histogram
	failure  error // why the first of the failed ones failed
}

func (t *totals) add(o *totals) {
	t.scheduled += o.scheduled
	t.accepted += o.accepted
	t.rejected += o.rejected
	t.failed += o.failed
	t.committed += o.committed
	t.duplicates += o.duplicates
	t.pending += o.pending
	t.awaited += o.awaited
	t.offered += o.offered
	t.inWindow += o.inWindow
	t.latency.merge(&o.latency)
	t.failure = cmp.Or(t.failure, o.failure)
}

func (t *totals) result(window time.Duration) Result {
	return Result{
		OfferedTPS:   float64(t.offered) / window.Seconds(),
		CommittedTPS: float64(t.inWindow) / window.Seconds(),
		P50:          t.latency.quantile(0.50),
		P95:          t.latency.quantile(0.95),
		P99:          t.latency.quantile(0.99),
		Accepted:     t.accepted,
		Committed:    t.committed,
		Rejected:     t.rejected,
		Lost:         t.pending,
		Failed:       t.failed,
		Unsent:       t.scheduled - t.accepted - t.rejected - t.failed,
		Duplicates:   t.duplicates,
	}
}
