package clocks

import (
	"log/slog"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/stamp"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	// maxSkew is how far a clock may be off, beyond the time that blocks take.
	maxSkew = 2 * time.Second
	// minLeap is the least step of commit time that is logged, beyond what a commit takes.
	minLeap = time.Minute
	// remindEvery is how often the log repeats a fault that lasts.
	remindEvery = time.Hour
)

// Config is what a [Watch] is made from.
type Config struct {
	Self peer.ID
	// Patience is the longest that a healthy network goes without a commit.
	Patience time.Duration
	View     func() *replica.View
	// Wall returns what the wall clock shows at a moment.
	Wall    func(now time.Time) time.Time
	Metrics promauto.Factory
	Log     *slog.Logger
}

// Report is what a watch last found.
type Report struct {
	// OffsetMillis is how far this clock is ahead of the validators', and LeadMillis
	// how far commit time is.
	OffsetMillis, LeadMillis int64
	// Warning names a lasting fault of either kind, with its remedy.
	Warning string
}

// Watch compares the clocks. It is safe for concurrent use.
type Watch struct {
	cfg   Config
	steps prometheus.Counter

	mu       sync.Mutex
	readings readings
	tip      *block.Record
	// checked is the time of the last check, and checkedWall the wall clock's then.
	checked     time.Time
	checkedWall seconds

	offset, lead seconds
	own, ahead   finding
	others       map[peer.ID]*finding
}

// New returns a watch, and registers its metrics.
func New(cfg Config) *Watch {
	w := &Watch{cfg: cfg, readings: readings{}, others: map[peer.ID]*finding{}, tip: cfg.View().Tip}
	gauge := func(name, help string, read func() float64) {
		cfg.Metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			w.mu.Lock()
			defer w.mu.Unlock()
			return read()
		})
	}
	gauge("clock_offset_seconds", "How far this clock is ahead of the validators' median, with the time that their blocks take to arrive.",
		func() float64 { return float64(w.offset) })
	gauge("commit_time_lead_seconds", "How far commit time is ahead of the validators' clocks.", func() float64 { return float64(w.lead) })
	gauge("wrong_clocks", "Other validators whose clock is off the median.", func() (count float64) {
		for _, f := range w.others {
			if f.stands() {
				count++
			}
		}
		return count
	})
	w.steps = cfg.Metrics.NewCounter(prometheus.CounterOpts{Name: "clock_steps_total", Help: "Times that this machine's clock jumped by over 2 s."})
	return w
}

// Observe reads the clocks in the blocks of a stored step, and the time of its commits.
func (w *Watch) Observe(out *replica.Effects, now time.Time) {
	committee, wall := w.cfg.View().Committee, w.wall(now)
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, b := range out.Write.Blocks {
		if b.Epoch == committee.Epoch() && stamp.ShowsClock(b.Round) {
			shown := secondsOf(b.Timestamp)
			w.readings[committee.ID(b.Author)] = reading{shown: shown, offset: wall - shown, at: now}
		}
	}
	for _, d := range out.Deliver {
		w.noticeLeap(d.Record)
	}
}

func (w *Watch) wall(now time.Time) seconds { return seconds(w.cfg.Wall(now).UnixMilli()) / 1000 }

func (w *Watch) noticeLeap(next *block.Record) {
	before := w.tip
	w.tip = next
	// The first commits repeat the time of genesis, which may be of any age.
	fromGenesis := before.Epoch == 0 && before.Leader.Round <= 1
	leap := secondsOf(next.Timestamp) - secondsOf(before.Timestamp)
	if next.Index == before.Index+1 && !fromGenesis && leap > seconds((minLeap+w.cfg.Patience).Seconds()) {
		w.cfg.Log.Warn("commit time leapt forward: unless the network stood still for that long, the validators' clocks were set ahead",
			"by", leap.String(), "commit_index", next.Index, "commit_time", next.Timestamp.Time().UTC().Format(time.RFC3339))
	}
}

// Check must be called now and then. Current says that the node is at the tip and
// committing. Otherwise its blocks may be old, and show nothing about its clock.
func (w *Watch) Check(now time.Time, current bool) {
	committee := w.cfg.View().Committee
	w.mu.Lock()
	defer w.mu.Unlock()
	w.noticeStep(now)
	// A reading goes before a finding can have lasted, so no single block makes one.
	maps.DeleteFunc(w.readings, func(_ peer.ID, r reading) bool { return now.Sub(r.at) > w.cfg.Patience })
	maps.DeleteFunc(w.others, func(id peer.ID, _ *finding) bool {
		_, heard := w.readings[id]
		return !heard
	})
	median, known := w.readings.median(committee)
	if known && current {
		w.judge(now, median)
		return
	}
	w.own.interrupt()
	w.ahead.interrupt()
	for _, f := range w.others {
		f.interrupt()
	}
}

// noticeStep compares the wall clock with the monotonic one, which never steps.
func (w *Watch) noticeStep(now time.Time) {
	wall := w.wall(now)
	step := wall - w.checkedWall - seconds(now.Sub(w.checked).Seconds())
	if !w.checked.IsZero() && step.abs() > seconds(maxSkew.Seconds()) {
		w.steps.Inc()
		message := "this machine's clock was set forward, or the machine has slept"
		if step < 0 {
			message = "this machine's clock was set back"
		}
		w.cfg.Log.Warn(message, "by", step.String())
		clear(w.readings) // they are of two different clocks
	}
	w.checked, w.checkedWall = now, wall
}

func (w *Watch) judge(now time.Time, median reading) {
	log, hold, tolerance := w.cfg.Log, 2*w.cfg.Patience, seconds((maxSkew + w.cfg.Patience).Seconds())
	w.offset, w.lead = median.offset, max(secondsOf(w.tip.Timestamp)-median.shown, 0)

	switch warn, over := w.own.update(now, w.offset.abs() > tolerance, hold); {
	case warn:
		log.Warn(offsetWarning(w.offset))
	case over:
		log.Info("this machine's clock agrees with the validators' again")
	}
	switch warn, over := w.ahead.update(now, w.lead > tolerance, hold); {
	case warn:
		log.Warn(leadWarning(w.lead))
	case over:
		log.Info("the validators' clocks have caught up with commit time")
	}
	for id, r := range w.readings {
		if id == w.cfg.Self {
			continue
		}
		if w.others[id] == nil {
			w.others[id] = &finding{}
		}
		ahead := median.offset - r.offset
		switch warn, over := w.others[id].update(now, ahead.abs() > tolerance, hold); {
		case warn && ahead < 0:
			log.Warn("a validator's clock is behind the others', or its blocks are that late: tell its operator", "validator", id, "by", ahead.String())
		case warn:
			log.Warn("a validator's clock is ahead of the others': tell its operator", "validator", id, "by", ahead.String())
		case over:
			log.Info("a validator's clock agrees with the others' again", "validator", id)
		}
	}
}

// Report returns what the watch found when it could last compare the clocks.
func (w *Watch) Report() Report {
	w.mu.Lock()
	defer w.mu.Unlock()
	var warnings []string
	if w.own.stands() {
		warnings = append(warnings, offsetWarning(w.offset))
	}
	if w.ahead.stands() {
		warnings = append(warnings, leadWarning(w.lead))
	}
	return Report{OffsetMillis: w.offset.millis(), LeadMillis: w.lead.millis(), Warning: strings.Join(warnings, "; ")}
}
