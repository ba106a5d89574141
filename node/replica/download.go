package replica

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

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
	// downloadRun is how many blocks in a row are asked of one peer.
	downloadRun = 64
	// downloadRetry is how long a peer may send nothing before others are asked.
	// It then gets no more requests for downloadPenalty, unless all are as bad.
	downloadRetry   = 600 * time.Millisecond
	downloadPenalty = 15 * time.Second
)

// download fetches the blocks of the queued commits, a window at a time.
type download struct {
	parts   map[block.Ref]*part
	planned block.Index // the last commit whose blocks are in parts
	first   block.Index // the first queued commit
	bytes   int         // of the blocks in hand
	average int         // size of recent blocks
	sources []*source
	asks    int
	checkAt time.Time
}

type part struct {
	commit block.Index
	body   block.Verified
	asked  *source
	at     time.Time
}

// source is a peer that claims to have commits up to an index.
type source struct {
	id       peer.ID
	index    block.Index
	received int // blocks since the last check
	shunned  time.Time
}

func newDownload() download {
	return download{parts: map[block.Ref]*part{}, average: block.MaxBytes}
}

func (d *download) offerSource(id peer.ID, index block.Index) {
	if i := slices.IndexFunc(d.sources, func(s *source) bool { return s.id == id }); i >= 0 {
		d.sources[i].index = max(d.sources[i].index, index)
	} else {
		d.sources = append(d.sources, &source{id: id, index: index})
	}
}

func (d *download) dropSource(id peer.ID) {
	d.sources = slices.DeleteFunc(d.sources, func(s *source) bool { return s.id == id })
}

func (d *download) shun(id peer.ID, now time.Time) {
	for _, s := range d.sources {
		if s.id == id {
			s.shunned = now.Add(downloadPenalty)
		}
	}
}

func (d *download) shuns(id peer.ID, now time.Time) bool {
	return slices.ContainsFunc(d.sources, func(s *source) bool { return s.id == id && now.Before(s.shunned) })
}

// offer takes a block if a queued commit names it.
func (d *download) offer(b block.Verified) bool {
	p := d.parts[b.Ref]
	if p == nil {
		return false
	}
	if p.body.Block() == nil && (d.bytes < 2*downloadBytes || p.commit == d.first) {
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
		if dag.Get(ref) != nil {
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
	d.first = c.Index + 1
}

// requestCommitBlocks refills the window once it is half empty, so that
// requests are large, and asks again for what has not come.
func (r *Replica) requestCommitBlocks() {
	e := r.epoch
	c := &e.catchup
	if len(c.queue) == 0 {
		return
	}
	c.first = c.queue[0].Index
	if !r.now.Before(c.checkAt) {
		r.retryCommitBlocks()
	}
	window := min(max(downloadBytes/max(c.average, 1), minDownloadBlocks), maxDownloadBlocks)
	if len(c.parts) <= window/2 || c.planned < c.first {
		for _, commit := range c.queue[max(c.planned+1, c.first)-c.first:] {
			for _, ref := range commit.Blocks {
				c.parts[ref] = &part{commit: commit.Index}
				r.askPart(ref)
			}
			if c.planned = commit.Index; len(c.parts) >= window {
				break
			}
		}
	}
	r.out.wakeBy(c.checkAt)
}

func (r *Replica) retryCommitBlocks() {
	c := &r.epoch.catchup
	for _, commit := range c.queue {
		if commit.Index > c.planned {
			break
		}
		for _, ref := range commit.Blocks {
			p := c.parts[ref]
			if p.body.Block() != nil || p.asked != nil && r.now.Sub(p.at) < downloadRetry {
				continue
			}
			if p.asked != nil && !r.epoch.dag.Knows(ref) {
				// One that is sending may just be behind a thin link, so it gets longer.
				if p.asked.received > 0 && r.now.Sub(p.at) < 4*downloadRetry {
					continue
				}
				p.asked.shunned = r.now.Add(downloadPenalty)
			}
			r.askPart(ref)
		}
	}
	for _, s := range c.sources {
		s.received = 0
	}
	c.checkAt = r.now.Add(downloadRetry / 2)
}

func (r *Replica) askPart(ref block.Ref) {
	e := r.epoch
	c, p := &e.catchup, e.catchup.parts[ref]
	if ref.Round <= e.dag.Floor() || e.dag.Get(ref) != nil {
		return
	}
	if b, ok := e.dag.Suspended(ref); ok { // held here too, in case the DAG evicts it
		c.offer(b)
		return
	}
	if p.asked, p.at = c.pickSource(p.commit, r.now), r.now; p.asked != nil {
		r.ask(p.asked.id, ref)
	}
}

// pickSource takes the peers that have the commit in turn. If all are shunned
// it takes the one that has been for longest.
func (d *download) pickSource(commit block.Index, now time.Time) *source {
	var fallback *source
	turn := d.asks / downloadRun
	d.asks++
	for i := range d.sources {
		s := d.sources[(turn+i)%len(d.sources)]
		switch {
		case s.index < commit:
		case !now.Before(s.shunned):
			return s
		case fallback == nil || s.shunned.Before(fallback.shunned):
			fallback = s
		}
	}
	return fallback
}
