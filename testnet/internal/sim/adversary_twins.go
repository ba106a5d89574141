package sim

import "time"

// Twins runs two honest copies of one key. Every Period the network is split
// anew, with a copy on each side; after the faults each copy keeps to its side
// while the honest validators are joined again.
type Twins struct{ Period time.Duration }

func (a Twins) corrupt(n *node) conduct {
	w := n.world
	twin := w.addNode(n.validator)
	twin.conduct = outwardly{}
	var shift func()
	shift = func() {
		side := make([]bool, len(w.nodes))
		for i := range side {
			side[i] = w.rng.IntN(2) == 0
		}
		side[n.index], side[twin.index] = true, false
		inside := func(n *node) bool { return side[n.index] }
		end := w.now + max(a.Period, time.Millisecond)
		if end >= w.scenario.Duration || w.rng.IntN(2) == 0 {
			w.separate(n, twin, inside, end, shift)
			return
		}
		w.sever(inside, 1)
		w.at(end, func() { w.sever(inside, -1); shift() })
	}
	w.at(0, shift)
	return outwardly{}
}

// separate cuts each copy off from the other's side until end, and leaves the
// rest connected.
func (w *world) separate(first, second *node, inside func(*node) bool, end time.Duration, then func()) {
	change := func(by int) {
		for _, other := range w.nodes {
			hidden := first
			if inside(other) {
				hidden = second
			}
			hidden.links[other.index].severed += by
			other.links[hidden.index].severed += by
		}
		w.reconcileSoon(first)
		w.reconcileSoon(second)
	}
	change(1)
	w.at(end, func() { change(-1); then() })
}
