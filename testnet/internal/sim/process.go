package sim

import (
	"time"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxPausedInbox stands for the buffers that fill while a process is stopped.
const maxPausedInbox = 512

// process is a node's event loop, which can be paused and killed.
type process struct {
	timers *clock
	// afterEvent runs after each event that the process survives.
	afterEvent func()

	replica *replica.Replica // nil while down
	life    int              // counts kills, so that old timers lapse
	wake    time.Duration    // of the pending timer, or 0
	paused  int              // by how many faults
	inbox   []func()         // what has come during the pause
}

func (p *process) up() bool { return p.replica != nil }

// kill loses the replica, its timers and the events that it has not read.
func (p *process) kill() {
	p.replica, p.wake, p.inbox = nil, 0, nil
	p.life++
}

// receive runs an event, unless the process is stopped.
func (p *process) receive(event func()) {
	switch {
	case !p.up():
	case p.paused == 0:
		event()
		if p.up() {
			p.afterEvent()
		}
	case len(p.inbox) < maxPausedInbox:
		p.inbox = append(p.inbox, event)
	}
}

// surely is receive for an event that no full buffer can drop.
func (p *process) surely(event func()) {
	if p.up() && p.paused > 0 {
		p.inbox = append(p.inbox, event)
	} else {
		p.receive(event)
	}
}

// later is a timer of this process. It survives a pause, but not a kill.
func (p *process) later(d time.Duration, event func()) {
	life := p.life
	p.timers.after(d, func() {
		if p.life == life {
			p.surely(event)
		}
	})
}

// wakeWithin makes sure of an event, if only an empty one, within d.
func (p *process) wakeWithin(d time.Duration) {
	wake := p.timers.now + d
	if p.wake != 0 && p.wake <= wake {
		return
	}
	p.wake = wake
	p.later(d, func() {
		if p.wake == wake {
			p.wake = 0
		}
	})
}

func (p *process) pause() { p.paused++ }

func (p *process) resume() {
	p.paused--
	if p.paused > 0 {
		return
	}
	inbox, life := p.inbox, p.life
	p.inbox = nil
	for _, event := range inbox {
		if p.life == life {
			p.receive(event)
		}
	}
}
