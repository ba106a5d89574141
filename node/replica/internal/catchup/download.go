package replica

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// downloadBytes is how much of the queued commits' blocks we aim to have
	// asked for or in hand. Past twice that, only the first commit's are kept.
	downloadBytes = 32 << 20
	// The same window in blocks, whose sizes are known only on arrival.
	minDownloadBlocks = 32
	maxDownloadBlocks = 768
	// downloadRetry is how long a peer may send nothing before others are asked.
	downloadRetry = 600 * time.Millisecond
)

// download fetches the blocks of the queued commits, a window at a time.
type download struct {
	parts   map[block.Ref]*part
	planned block.Index // the last commit whose blocks are in parts
	bytes   int         // of the blocks in hand
	average int         // size of recent blocks
	checkAt time.Time
}

type part struct {
	commit block.Index
	body   block.Verified
	asked  *contact
	at     time.Time
}

func newDownload() download {
	return download{parts: map[block.Ref]*part{}, average: block.MaxBytes}
}

// offer takes a block if a queued commit names it. There is always room for
// those of the first.
func (d *download) offer(b block.Verified, first block.Index) bool {
	p := d.parts[b.Ref]
	if p == nil {
		return false
	}
	if p.body.Block() == nil && (d.bytes < 2*downloadBytes || p.commit == first) {
		p.body = b
		d.bytes += len(b.Bytes())
		d.average += (len(b.Bytes()) - d.average) / 8
		if p.asked != nil {
			p.asked.received++
		}
	}
	return true
}

// blocksOf returns the blocks of a commit that the DAG has yet to accept, and
// whether they are all here.
func (d *download) blocksOf(c block.Commit, dag *consensus.DAG) ([]block.Verified, bool) {
	var blocks []block.Verified
	for _, ref := range c.Blocks {
		if dag.Has(ref) {
			continue
		}
		b, ok := dag.Suspended(ref)
		if p := d.parts[ref]; !ok && (p == nil || p.body.Block() == nil) {
			return nil, false
		} else if !ok {
			b = p.body
		}
		blocks = append(blocks, b)
	}
	return blocks, true
}

func (d *download) done(c block.Commit) {
	for _, ref := range c.Blocks {
		if p := d.parts[ref]; p != nil && p.body.Block() != nil {
			d.bytes -= len(p.body.Bytes())
		}
		delete(d.parts, ref)
	}
}

// requestParts refills the window once it is half empty, so that requests are
// large, and asks again for what has not come.
func (r *Replica) requestParts() {
	e := r.epoch
	d, first := &e.download, e.catchup.first()
	if first == 0 {
		return
	}
	if !r.now.Before(d.checkAt) {
		r.retryParts()
	}
	window := min(max(downloadBytes/max(d.average, 1), minDownloadBlocks), maxDownloadBlocks)
	if len(d.parts) <= window/2 || d.planned < first {
		for _, commit := range e.catchup.queue[max(d.planned+1, first)-first:] {
			for _, ref := range commit.Blocks {
				d.parts[ref] = &part{commit: commit.Index}
				r.askPart(ref)
			}
			if d.planned = commit.Index; len(d.parts) >= window {
				break
			}
		}
	}
	r.out.wakeBy(d.checkAt)
}

func (r *Replica) retryParts() {
	e := r.epoch
	d := &e.download
	for _, commit := range e.catchup.queue {
		if commit.Index > d.planned {
			break
		}
		for _, ref := range commit.Blocks {
			p := d.parts[ref]
			if p.body.Block() != nil || p.asked != nil && r.now.Sub(p.at) < downloadRetry {
				continue
			}
			if p.asked != nil && !e.dag.Knows(ref) {
				// One that is sending may just be behind a thin link, so it gets longer.
				if p.asked.received > 0 && r.now.Sub(p.at) < 4*downloadRetry {
					continue
				}
				r.peers.shun(p.asked, r.now)
			}
			r.askPart(ref)
		}
	}
	for _, c := range r.peers.all {
		c.received = 0
	}
	d.checkAt = r.now.Add(downloadRetry / 2)
}

func (r *Replica) askPart(ref block.Ref) {
	e := r.epoch
	p := e.download.parts[ref]
	if ref.Round <= e.dag.Floor() || e.dag.Has(ref) {
		return
	}
	if b, ok := e.dag.Suspended(ref); ok { // held here too, in case the DAG evicts it
		e.download.offer(b, e.catchup.first())
		return
	}
	if p.asked, p.at = r.peers.forBlock(p.commit, r.now), r.now; p.asked != nil {
		r.ask(p.asked.id, ref)
	}
}
