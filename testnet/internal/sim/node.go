package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxPausedInbox stands for the buffers that fill while a process is stopped.
const maxPausedInbox = 512

// node drives one replica as the real node does: step, write, and then send.
type node struct {
	*world
	index     int // among the nodes
	validator int // in the scenario; twins share it
	id        peer.ID
	signer    *block.Signer
	conduct   conduct                    // nil if honest
	forged    map[place][]block.Verified // what an adversary serves besides its disk
	puppet    *puppet                    // set if a script moves it, in place of a replica
	disk      *disk
	links     []link // outbound, by node

	outbound, inbound float64 // bytes a second, or 0
	processor         Processor
	limits            replica.Limits
	downlink, work    server
	trickled          []peer.ID
	trickledUntil     time.Duration
	bytesIn           int

	replica *replica.Replica // nil while down
	life    int              // counts crashes, so that old timers lapse
	pool    pool
	window  replica.Window
	wake    time.Duration // of the pending timer, or 0
	writing []replica.Effects
	queued  []replica.Effects

	held         int // faults that keep it down
	paused       int
	inbox        []func()
	skew, lag    time.Duration
	sendingUntil time.Duration
	beforeSend   func() bool // a fault that strikes between storing a block and sending it
	amnesiac     bool        // it has lost synced data
	delivered    block.Index
}

func (n *node) up() bool { return n.replica != nil }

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
	for _, out := range n.writing {
		n.disk.write(out.Write, out.Skip)
	}
	n.disk.crash(n.rng.IntN(len(n.disk.unsynced) + 1))
	n.load.excuse(n)
	n.collect()
	n.replica, n.pool, n.window, n.wake = nil, pool{}, replica.Window{Low: 1}, 0
	n.writing, n.queued, n.inbox = nil, nil, nil
	n.life++
	for _, other := range n.nodes {
		n.reconcile(n, other)
	}
}

// receive runs an event and a step, unless the process is stopped.
func (n *node) receive(event func()) {
	switch {
	case !n.up():
	case n.paused == 0:
		if event(); n.up() {
			n.step()
		}
	case len(n.inbox) < maxPausedInbox:
		n.inbox = append(n.inbox, event)
	}
}

// later is a timer of this process. It survives a pause, but not a crash.
func (n *node) later(d time.Duration, event func()) {
	life := n.life
	n.after(d, func() {
		if n.life == life {
			n.surely(event)
		}
	})
}

// surely is receive for an event that no full buffer can drop.
func (n *node) surely(event func()) {
	if n.up() && n.paused > 0 {
		n.inbox = append(n.inbox, event)
	} else {
		n.receive(event)
	}
}

func (n *node) resume() {
	if n.paused--; n.paused > 0 {
		return
	}
	inbox, life := n.inbox, n.life
	n.inbox = nil
	for _, event := range inbox {
		if n.life == life {
			n.receive(event)
		}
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
	if wake := max(out.Wake.Sub(n.time()), 0) + n.now; n.wake == 0 || wake < n.wake {
		n.wake = wake
		n.later(wake-n.now, func() {
			if n.wake == wake {
				n.wake = 0
			}
		})
	}
	if !out.Idle() {
		n.queued = append(n.queued, out)
		n.startWrite()
	}
}

// startWrite takes all that is queued as one group, as the node's writer does.
func (n *node) startWrite() {
	if len(n.writing) > 0 || len(n.queued) == 0 {
		return
	}
	n.writing, n.queued = n.queued, nil
	if slices.ContainsFunc(n.writing, func(out replica.Effects) bool { return out.Write.Sync }) {
		n.later(n.scenario.SyncTime, func() { n.finishWrite(true) })
	} else {
		n.finishWrite(false)
	}
}

func (n *node) finishWrite(sync bool) {
	group := n.writing
	n.writing = nil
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
		if strike := n.beforeSend; strike != nil && strike() {
			return
		}
	}
	for i := range group {
		n.act(&group[i])
	}
	n.startWrite()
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
