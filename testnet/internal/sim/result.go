package sim

import (
	"math"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Result is what a run measured. Rates and latencies leave out a warm-up of a
// quarter of the run, or 10 s at most.
type Result struct {
	// Agreement is true if every check held, liveness included.
	Agreement    bool    `json:"agreement"`
	CommittedTPS float64 `json:"committed_tps"`
	// The time from a transaction's arrival at a validator to its commit there.
	P50 float64 `json:"p50_ms"`
	P95 float64 `json:"p95_ms"`
	// The same for a transfer, until it is executed and until it is final.
	ExecutedP50 float64 `json:"executed_p50_ms"`
	ExecutedP95 float64 `json:"executed_p95_ms"`
	FinalP50    float64 `json:"final_p50_ms"`
	FinalP95    float64 `json:"final_p95_ms"`
	// TraceDigest hashes each block and commit of honest nodes, with its time.
	TraceDigest block.Digest `json:"trace_digest"`
	Commits     block.Index  `json:"commits"`
	Rounds      block.Round  `json:"rounds"`
	// Slots is the number of leaders a round at the end.
	Slots int `json:"slots"`
	// PeakBytes is the most that an honest node was seen to hold in bodies of blocks.
	PeakBytes int `json:"peak_block_bytes"`
	// Marks shows which rare branches honest nodes reached.
	Marks Marks `json:"marks"`
}

// Marks are counts summed over the honest nodes.
type Marks struct {
	DirectCommits   uint64 `json:"direct_commits"`
	DirectSkips     uint64 `json:"direct_skips"`
	IndirectCommits uint64 `json:"indirect_commits"`
	IndirectSkips   uint64 `json:"indirect_skips"`
	AdoptedCommits  uint64 `json:"adopted_commits"`
	Reproposed      uint64 `json:"reproposed_transactions"`
	RequestedBlocks uint64 `json:"requested_blocks"`
	LeaderTimeouts  uint64 `json:"leader_timeouts"`
	Accusations     uint64 `json:"accusations"`
	LostDisks       uint64 `json:"lost_disks"`
	Forwarded       uint64 `json:"forwarded_transactions"`
	Epochs          uint64 `json:"epochs"`
	NewCommittees   uint64 `json:"new_committees"`
	DoubleSpends    uint64 `json:"double_spends"`
	FastFinal       uint64 `json:"final_before_checkpoint"`
	Reverted        uint64 `json:"reverted"`
	Dropped         uint64 `json:"dropped"`
	Pruned          uint64 `json:"pruned_commits"`
	Snapshots       uint64 `json:"snapshots"`
	Reloaded        uint64 `json:"reloaded_blocks"`
}

func (m *Marks) fields() []*uint64 {
	return []*uint64{
		&m.DirectCommits, &m.DirectSkips, &m.IndirectCommits, &m.IndirectSkips, &m.AdoptedCommits,
		&m.Reproposed, &m.RequestedBlocks, &m.LeaderTimeouts, &m.Accusations, &m.LostDisks, &m.Forwarded,
		&m.Epochs, &m.NewCommittees, &m.DoubleSpends, &m.FastFinal, &m.Reverted, &m.Dropped, &m.Pruned, &m.Snapshots, &m.Reloaded,
	}
}

// Add sums another run's marks into m.
func (m *Marks) Add(other Marks) {
	ours := m.fields()
	for i, n := range other.fields() {
		*ours[i] += *n
	}
}

// collect takes a node's counters before its replica is lost.
func (w *world) collect(n *node) {
	if !n.honest() || !n.up() {
		return
	}
	v := n.replica.View()
	c, direct, indirect := v.Counters, v.Counters.Slots[consensus.Direct], v.Counters.Slots[consensus.Indirect]
	marks := Marks{
		DirectCommits: direct[consensus.Commit], DirectSkips: direct[consensus.Skip],
		IndirectCommits: indirect[consensus.Commit], IndirectSkips: indirect[consensus.Skip],
		AdoptedCommits: c.Adopted, Reproposed: c.Reproposed, RequestedBlocks: c.Requested,
		LeaderTimeouts: c.Timeouts, Accusations: uint64(len(v.Evidence)), Reloaded: c.Reloaded,
	}
	if v.DataLost {
		marks.LostDisks++
	}
	w.result.Marks.Add(marks)
	w.result.Rounds, w.result.Slots = max(w.result.Rounds, v.Round), v.Slots
}

func (w *world) finish() Result {
	for _, n := range w.nodes {
		w.collect(n)
	}
	r := &w.result
	r.Agreement, r.Commits = w.err == nil, w.checker.tip()
	r.CommittedTPS = tenths(float64(w.load.committed) / (w.scenario.Duration - w.warmup()).Seconds())
	r.P50, r.P95 = percentile(w.load.latencies, 50), percentile(w.load.latencies, 95)
	r.ExecutedP50, r.ExecutedP95 = percentile(w.payer.executed, 50), percentile(w.payer.executed, 95)
	r.FinalP50, r.FinalP95 = percentile(w.payer.final, 50), percentile(w.payer.final, 95)
	w.checker.trace.Sum(r.TraceDigest[:0])
	return *r
}

// percentile returns milliseconds, or 0 if there are no samples.
func percentile(samples []time.Duration, p int) float64 {
	if len(samples) == 0 {
		return 0
	}
	slices.Sort(samples)
	return tenths(samples[(len(samples)-1)*p/100].Seconds() * 1000)
}

func tenths(x float64) float64 { return math.Round(10*x) / 10 }
