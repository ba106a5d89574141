package sim

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// fetch is a request for blocks, and the stream that carries its answer.
type fetch struct {
	message.BlockRequest
	asker, server *node
}

func (n *node) fetch(from *node, req message.BlockRequest) {
	f := &fetch{BlockRequest: req, asker: n, server: from}
	n.post(n, from, parcel{bytes: len(req.Blocks) * block.RefSize, request: true, arrive: func() { from.serveBlocks(f) }})
}

func (n *node) serveBlocks(f *fetch) {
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

func (f *fetch) answer(blocks []block.Verified) {
	from, to := f.server, f.asker
	for _, b := range blocks {
		to.post(from, to, parcel{bytes: len(b.Bytes()), block: b, stream: answers, arrive: func() { to.replica.OnBlock(to.time(), from.id, b, true) }})
	}
}
