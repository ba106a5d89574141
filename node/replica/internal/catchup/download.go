package catchup

import (
	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The window of blocks that are asked for and not here. Their sizes are known
// only on arrival.
const (
	minWindow = 4
	maxWindow = 768
)

// download holds the blocks of the queued commits, until a commit has them all.
type download struct {
	dag             *consensus.DAG
	parts           map[block.Ref]*part
	planned         block.Index // every commit up to this one has all its parts
	owed            int         // the parts without a body
	bytes, maxBytes int         // of the bodies
}

type part struct {
	commit block.Index
	body   block.Verified
}

func (p *part) here() bool { return p.body.Block() != nil }

// Owed returns how many blocks are planned and not here.
func (d *download) Owed() int { return d.owed }

// Part returns the commit that needs a block, or 0, and whether the block is here.
func (d *download) Part(ref block.Ref) (commit block.Index, here bool) {
	if p := d.parts[ref]; p != nil {
		return p.commit, p.here()
	}
	return 0, false
}

// Blocks returns the blocks of a commit that the DAG has yet to accept, and
// whether they are all here.
func (d *download) Blocks(c block.Commit) ([]block.Verified, bool) {
	var blocks []block.Verified
	for _, ref := range c.Blocks {
		if d.dag.Has(ref) {
			continue
		}
		b, ok := d.dag.Suspended(ref)
		if p := d.parts[ref]; p != nil && p.here() {
			b, ok = p.body, true
		}
		if !ok {
			return nil, false
		}
		blocks = append(blocks, b)
	}
	return blocks, true
}

func (d *download) forget(refs []block.Ref) {
	for _, ref := range refs {
		switch p := d.parts[ref]; {
		case p == nil:
		case p.here():
			d.bytes -= len(p.body.Bytes())
		default:
			d.owed--
		}
		delete(d.parts, ref)
	}
}

// Offer takes a block if it is planned. There is always room for those of the
// first commit. Another that finds none is planned again later.
func (q *Queue) Offer(b block.Verified) bool {
	p := q.parts[b.Ref]
	switch {
	case p == nil:
		return false
	case p.here():
	case q.bytes < q.maxBytes || p.commit == q.commits[0].Index:
		p.body = b
		q.owed--
		q.bytes += len(b.Bytes())
	default:
		q.forget([]block.Ref{b.Ref})
		q.planned = min(q.planned, p.commit-1)
	}
	return true
}

// Window returns how many blocks to have on their way: enough to keep the link
// busy, and no more than half of the room could hold.
func (q *Queue) Window() int {
	link := &q.peers.Link
	return min(max(min(link.Window(), q.maxBytes/2)/link.BlockSize(), minWindow), maxWindow)
}

// Plan returns further blocks to fetch, in the order of their commits. It waits
// until the window is half empty, so that requests are large.
func (q *Queue) Plan() []block.Ref {
	if len(q.commits) == 0 {
		return nil
	}
	first, window := q.commits[0].Index, q.Window()
	q.planned = max(q.planned, first-1)
	if q.owed > window/2 && q.planned >= first {
		return nil
	}
	var refs []block.Ref
	for _, c := range q.commits[q.planned+1-first:] {
		for _, ref := range c.Blocks {
			if q.parts[ref] != nil || ref.Round <= q.dag.Floor() || q.dag.Has(ref) {
				continue
			}
			if c.Index > first && (q.owed >= window || q.bytes >= q.maxBytes/2) {
				return refs
			}
			q.parts[ref] = &part{commit: c.Index}
			q.owed++
			if b, ok := q.dag.Suspended(ref); ok { // held here too, in case the DAG evicts it
				q.Offer(b)
			} else {
				refs = append(refs, ref)
			}
		}
		q.planned = c.Index
	}
	return refs
}
