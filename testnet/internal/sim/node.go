package sim

import (
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// node drives one replica as the real node does: step, write, and then send.
// It joins parts that each model one piece of a machine, and that know neither
// the node nor the world.
type node struct {
	*world
	index     int // among the nodes
	validator int // in the scenario; twins share it
	id        peer.ID
	signer    *block.Signer
	limits    replica.Limits

	process
	writer writer
	disk   *disk
	uplink uplink
	intake intake
	links  []link // outbound, by node
	pool   pool
	window replica.Window

	conduct conduct // nil if honest
	forger  forger
	puppet  *puppet // set if a script moves it, in place of a replica

	held       int // faults that keep it down
	skew, lag  time.Duration
	stepped    time.Duration // how far its wall clock is from the clock of its timers
	beforeSend func()        // a fault that strikes between storing a block and sending it
	amnesiac   bool          // it has lost synced data
	delivered  block.Index
}

func newNode(w *world, validator int) *node {
	s, signer := w.scenario, block.NewSigner(seedOf(validator))
	n := &node{
		world: w, index: len(w.nodes), validator: validator, id: signer.ID(), signer: signer,
		limits: s.Limits, disk: newDisk(), window: replica.Window{Low: 1},
	}
	n.process = process{timers: &w.clock, afterEvent: n.step}
	n.writer = writer{process: &n.process, syncTime: s.SyncTime, written: n.written}
	n.uplink = uplink{bandwidth: s.Network.Bandwidth}
	n.intake = intake{clock: &w.clock, process: &n.process, bandwidth: s.Network.Inbound, processor: s.Processor}
	n.forger = forger{process: &n.process, signer: signer, rng: w.rng, kept: map[place][]block.Verified{}}
	return n
}

// online reports whether peers can connect to the node.
func (n *node) online() bool { return n.up() || n.puppet != nil }

func (n *node) honest() bool { return n.conduct == nil }

// open reports whether clients can hand the node a transaction.
func (n *node) open() bool { return n.up() && n.paused == 0 && len(n.pool.txs) < maxPool }

func (n *node) time() time.Time { return start.Add(n.now + n.skew) }

func (n *node) start() {
	if n.up() || n.held > 0 {
		return
	}
	r, err := replica.Open(replica.Config{
		Genesis: n.genesis, Machine: n.machine, Signer: n.signer, Pacing: n.scenario.Pacing, Limits: n.limits, Disk: n.disk, Pool: &n.pool,
	}, n.time())
	if err != nil {
		n.fail(fmt.Errorf("validator %d cannot start: %w", n.validator, err))
		return
	}
	r.SetWall(func(now time.Time) time.Time { return now.Add(n.stepped) })
	n.replica = r
	if n.honest() {
		n.redeliver(r.View().Tip.Index)
	}
	n.step()
	n.reconcileSoon(n)
	if n.scenario.Prune {
		n.chores(0, n.now)
	}
}

// redeliver reads from disk the commits that a crash kept from being delivered.
func (n *node) redeliver(tip block.Index) {
	for n.delivered = min(max(n.delivered, n.disk.earliest-1), tip); n.delivered < tip && n.err == nil; {
		c := n.disk.commits[n.delivered+1]
		results, err := fpc.ReadResults(n.disk, c.Record)
		if err != nil {
			n.fail(err)
		}
		d := &block.Delivery{Record: c.Record, Results: results}
		for _, ref := range c.Blocks {
			b, _ := n.stored(c.Epoch, ref)
			d.Blocks = append(d.Blocks, b.Block())
		}
		n.checker.delivered(n, d)
	}
}

// crash is a power cut: memory is lost, and so is some of what was not synced.
func (n *node) crash() {
	if !n.up() {
		return
	}
	for _, out := range n.writer.abort() {
		n.disk.write(out.Write, out.Skip)
	}
	n.disk.crash(n.rng.IntN(len(n.disk.unsynced) + 1))
	n.load.excuse(n)
	n.collect(n)
	n.kill()
	n.pool, n.window = pool{}, replica.Window{Low: 1}
	for _, other := range n.nodes {
		n.reconcile(n, other)
	}
}

func (n *node) step() {
	out, err := n.replica.Step(n.time())
	if err != nil {
		if n.honest() {
			n.fail(fmt.Errorf("validator %d stopped: %w", n.validator, err))
		}
		n.held++
		n.crash()
		return
	}
	n.wakeWithin(max(out.Wake.Sub(n.time()), 0))
	if !out.Idle() {
		n.writer.add(out)
	}
}

// written stores a group of effects, and only then carries them out.
func (n *node) written(group []replica.Effects, sync bool) {
	for i := range group {
		n.checker.share(group[i].Write.Commits)
		n.disk.write(group[i].Write, group[i].Skip)
		if len(group[i].Write.State) > 0 {
			n.replica.OnStored()
		}
	}
	if sync {
		n.disk.sync()
		for _, out := range group {
			n.load.stored(out.Publish)
		}
		if n.beforeSend != nil {
			n.beforeSend()
		}
		if !n.up() {
			return
		}
	}
	for i := range group {
		n.act(&group[i])
	}
}

func (n *node) linkChanged(other *node, up bool) {
	if up {
		n.announce(other)
	}
	// The replica sees peer IDs, so the second of two twins makes no news.
	for _, twin := range n.byID[other.id] {
		if twin != other && n.links[twin.index].connection != 0 {
			return
		}
	}
	n.later(0, func() { n.replica.OnPeer(other.id, up) })
}
