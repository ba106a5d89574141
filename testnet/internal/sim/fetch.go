package sim

import (
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// The limits of the real network on requests for blocks.
const (
	maxOpenFetches = 8 // to one peer
	// fetchPatience is how long a peer may send nothing before its stream is reset.
	fetchPatience = 10 * time.Second
)

// fetch is a request for blocks, and the stream that carries its answer.
type fetch struct {
	message.BlockRequest
	asker, server *node
	ended         bool
}

func (n *node) fetch(from *node, req message.BlockRequest) {
	f, l := &fetch{BlockRequest: req, asker: n, server: from}, &n.links[from.index]
	if l.connection == 0 || len(l.fetches) == maxOpenFetches {
		n.later(0, f.end)
		return
	}
	l.fetches = append(l.fetches, f)
	n.post(n, from, parcel{bytes: len(req.Blocks) * block.RefSize, request: true, arrive: f.serve})
	n.after(fetchPatience, f.expire)
}

// expire ends the fetch, unless answers are still coming over its connection.
func (f *fetch) expire() {
	n := f.asker
	l := &n.links[f.server.index]
	switch due := l.answeredAt + fetchPatience; {
	case !slices.Contains(l.fetches, f):
	case due > n.now:
		n.at(due, f.expire)
	default:
		n.surely(f.end)
	}
}

func (f *fetch) end() {
	if f.ended {
		return
	}
	n := f.asker
	l := &n.links[f.server.index]
	f.ended, l.fetches = true, slices.DeleteFunc(l.fetches, func(open *fetch) bool { return open == f })
	n.replica.OnFetchEnded(n.time(), f.server.id, f.BlockRequest)
}

// hangUp ends the requests to a peer whose connection has closed, and forgets
// what it has sent.
func (n *node) hangUp(to *node) {
	l := &n.links[to.index]
	for _, f := range l.fetches {
		n.later(0, f.end)
	}
	l.fetches = nil
	n.intake.forget(l)
}

func (f *fetch) serve() {
	n := f.server
	if n.puppet != nil {
		n.puppet.serveBlocks(f)
		return
	}
	var blocks []block.Verified
	for _, ref := range f.Blocks {
		if b, ok := n.stored(f.Epoch, ref); ok && n.shares(f.asker, b) {
			blocks = append(blocks, b)
		}
	}
	f.answer(blocks)
}

// answer sends blocks, any of which may be lost, and closes the stream.
func (f *fetch) answer(blocks []block.Verified) {
	from, to := f.server, f.asker
	if !slices.Contains(to.links[from.index].fetches, f) {
		return
	}
	for _, b := range blocks {
		to.post(from, to, parcel{bytes: len(b.Bytes()), block: b, stream: answers, progress: to.receiving(from), arrive: func() {
			if !f.ended {
				to.replica.OnBlock(to.time(), from.id, b, true)
			}
		}})
	}
	if l := &from.links[to.index]; l.severed+l.muted == 0 {
		to.carry(from, to, parcel{stream: answers, arrive: f.end})
	}
}

// receiving returns what to do as each piece of a large answer arrives.
func (n *node) receiving(from *node) func() {
	return func() { n.replica.OnReceiving(n.time(), from.id, pieceBytes) }
}
