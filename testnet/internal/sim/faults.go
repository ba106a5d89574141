package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A Fault is a spell of trouble for the network or for honest validators. It
// ends with the scenario's duration at the latest. Validator numbers are taken
// modulo their count.
type Fault interface{ schedule(*world) }

// Span is when a fault lasts.
type Span struct{ From, To time.Duration }

func (s Span) run(w *world, begin, end func()) {
	if to := min(s.To, w.scenario.Duration); s.From < to {
		w.at(s.From, begin)
		w.at(to, end)
	}
}

func (w *world) validator(i int) *node { return w.nodes[uint(i)%uint(len(w.scenario.Stakes))] }

// Crash cuts a validator's power, and restarts it at the end of the span.
type Crash struct {
	Span
	Validator int
	// AfterStore delays the cut until the validator has next synced a block and
	// not yet sent it.
	AfterStore bool
}

func (f Crash) schedule(w *world) {
	n := w.validator(f.Validator)
	struck, over := false, false
	strike := func() {
		n.beforeSend = nil
		if !over {
			struck = true
			n.held++
			n.crash()
		}
	}
	f.run(w, func() {
		if f.AfterStore {
			n.beforeSend = strike
		} else {
			strike()
		}
	}, func() {
		over = true
		if struck {
			n.held--
			n.start()
		}
	})
}

// LoseDisk crashes a validator and restarts it on a backup taken at Backup,
// which is an empty disk if that is 0. From then on the validator may sign
// twins through no fault of its own, so it counts among the faulty third.
type LoseDisk struct {
	Span
	Validator int
	Backup    time.Duration
}

func (f LoseDisk) schedule(w *world) {
	n, backup := w.validator(f.Validator), newDisk()
	if f.Backup > 0 {
		w.at(min(f.Backup, f.From), func() { backup = n.disk.clone() })
	}
	f.run(w, func() {
		n.amnesiac = true
		n.held++
		n.crash()
		w.load.excuse(n)
		n.disk = backup
	}, func() {
		n.held--
		n.start()
	})
}

// Pause stops a validator's process. Its connections stay open.
type Pause struct {
	Span
	Validator int
}

func (f Pause) schedule(w *world) {
	n := w.validator(f.Validator)
	f.run(w, n.pause, n.resume)
}

// Partition cuts some validators off from the rest.
type Partition struct {
	Span
	Side []int
}

func (f Partition) schedule(w *world) {
	inside := func(n *node) bool {
		return slices.ContainsFunc(f.Side, func(i int) bool { return w.validator(i).id == n.id })
	}
	f.run(w, func() { w.sever(inside, 1) }, func() { w.sever(inside, -1) })
}

// sever adds to, or takes from, the cuts between the nodes inside and the others.
func (w *world) sever(inside func(*node) bool, change int) {
	for _, a := range w.nodes {
		if !inside(a) {
			continue
		}
		for _, b := range w.nodes {
			if !inside(b) {
				a.links[b.index].severed += change
				b.links[a.index].severed += change
			}
		}
		w.reconcileSoon(a)
	}
}

// OneWay drops all that one validator sends to another. Neither is told.
type OneWay struct {
	Span
	Sender, Receiver int
}

func (f OneWay) schedule(w *world) {
	l := &w.validator(f.Sender).links[w.validator(f.Receiver).index]
	f.run(w, func() { l.muted++ }, func() { l.muted-- })
}

// Skew sets a validator's clock wrong for the whole run.
type Skew struct {
	Validator int
	By        time.Duration
}

func (f Skew) schedule(w *world) {
	n := w.validator(f.Validator)
	n.skew = f.By
	if n.honest() {
		w.maxSkew = max(w.maxSkew, f.By)
	}
}

// ClockStep sets a validator's wall clock wrong while it runs, and puts it right
// at the end of the span. Its timers are not affected.
type ClockStep struct {
	Span
	Validator int
	By        time.Duration
}

func (f ClockStep) schedule(w *world) {
	n := w.validator(f.Validator)
	move := func(by time.Duration) {
		n.stepped += by
		if n.honest() {
			w.maxSkew = max(w.maxSkew, n.skew+n.stepped)
		}
	}
	f.run(w, func() { move(f.By) }, func() { move(-f.By) })
}

// Asynchrony delays a third of all messages by up to Delay. The end of the span
// is the stabilisation time.
type Asynchrony struct {
	Span
	Delay time.Duration
}

func (f Asynchrony) schedule(w *world) {
	f.run(w, func() { w.asynchrony += f.Delay }, func() { w.asynchrony -= f.Delay })
}

// Lag delays all that one validator receives.
type Lag struct {
	Span
	Validator int
	Delay     time.Duration
}

func (f Lag) schedule(w *world) {
	n := w.validator(f.Validator)
	f.run(w, func() { n.lag += f.Delay }, func() { n.lag -= f.Delay })
}

// Lossy drops messages, both ways, on a random share of the links.
type Lossy struct {
	Span
	Share, Loss float64
}

func (f Lossy) schedule(w *world) {
	var pairs [][2]*link
	for i, a := range w.nodes {
		for _, b := range w.nodes[:i] {
			pairs = append(pairs, [2]*link{&a.links[b.index], &b.links[a.index]})
		}
	}
	w.rng.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	set := func(loss float64) {
		for _, pair := range pairs[:int(math.Round(f.Share*float64(len(pairs))))] {
			pair[0].loss, pair[1].loss = loss, loss
		}
	}
	f.run(w, func() { set(f.Loss) }, func() { set(0) })
}

// Weak gives one node a worse machine for the whole run. A zero field leaves
// that part as the scenario has it. Followers are numbered after the validators.
type Weak struct {
	Node int
	// Outbound and Inbound are bytes a second.
	Outbound, Inbound float64
	Processor         Processor
}

func (f Weak) schedule(w *world) {
	n := w.nodes[uint(f.Node)%uint(w.scenario.size())]
	n.uplink.bandwidth = cmp.Or(f.Outbound, n.uplink.bandwidth)
	n.intake.bandwidth = cmp.Or(f.Inbound, n.intake.bandwidth)
	n.intake.processor = cmp.Or(f.Processor, n.intake.processor)
}

// Eclipse holds up all that a validator sends, from each block with which it
// leads a round, for Delay. It knows only the round-robin schedule.
type Eclipse struct {
	Span
	Delay time.Duration
}

func (f Eclipse) schedule(w *world) {
	f.run(w, func() { w.eclipse = f.Delay }, func() { w.eclipse = 0 })
}

// sending takes a block of the node's own, just before it goes out.
func (n *node) sending(b block.Verified) {
	if n.eclipse == 0 {
		return
	}
	schedule := consensus.NewSequencer(consensus.NewDAG(n.checker.committees[b.Epoch], 0), n.scenario.Protocol).Schedule()
	if slices.Contains(schedule.Leaders(b.Round), b.Author) {
		n.uplink.hold(n.now + n.eclipse)
	}
}
