package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

const (
	// fullWeight is the weight of a full block.
	fullWeight = block.MaxPayloadBytes
	// signedWeight is how many bytes cost about as much as checking a signature.
	signedWeight = 2 << 10

	// An honest validator adds no transactions while its blocks that are not
	// vouched weigh linkWeight, or those that are not delivered this much.
	undeliveredWeight = 16 * fullWeight
	// The margins at which we conclude that an author does not keep to that.
	floodingWeight = 3 * linkWeight
	heavyWeight    = 2 * undeliveredWeight
)

// weigh returns what a block's transactions cost whoever fetches it.
func weigh(b block.Verified) int {
	weight := 0
	for i := range b.Txs {
		weight += b.Txs[i].Size()
		if b.Txs[i].Kind() == block.KindSigned {
			weight += signedWeight
		}
	}
	return min(weight, fullWeight)
}

// backlog is what each author has put into the DAG and no commit has delivered.
type backlog struct {
	// flooding authors keep sending full blocks that nobody links.
	flooding block.AuthorSet
	// heavy authors have so much in our history that one commit could not hold
	// more. Excess is the most by which one of them is over, in full blocks.
	heavy  block.AuthorSet
	excess int
}

// surveyBacklog reads the rounds from a commit floor up to the highest quorum.
// A block above that may be vouched by blocks that we have yet to see.
func surveyBacklog(d *DAG, floor block.Round) backlog {
	stray, linked := make([]int, d.committee.Size()), make([]int, d.committee.Size())
	for r := max(floor, d.graph.floor) + 1; r <= d.graph.quorum; r++ {
		for _, v := range d.graph.layer(r).all {
			switch {
			case v.delivered:
			case v.linked:
				linked[v.Author] += v.weight
			case !v.vouched:
				stray[v.Author] += v.weight
			}
		}
	}
	for _, h := range d.suspended.blocks {
		if h.Round > floor && h.Round <= d.graph.quorum {
			stray[h.Author] += h.weight
		}
	}
	var b backlog
	for a := range block.Author(d.committee.Size()) {
		if stray[a] > floodingWeight {
			b.flooding.Add(a)
		}
		if linked[a] > heavyWeight {
			b.heavy.Add(a)
			b.excess = max(b.excess, (linked[a]-heavyWeight)/fullWeight)
		}
	}
	return b
}

// HasRoom reports whether our next block may hold transactions. Holding them
// back keeps our chain within what others link, however badly it spreads, and
// keeps each commit small enough for memory.
func (p *Proposer) HasRoom() bool {
	var unvouched, undelivered int
	for v := p.dag.graph.get(p.last); v != nil && !v.delivered && v.Round > p.ancestors.floor; v = v.ownParent() {
		undelivered += v.weight
		if !v.vouched {
			unvouched += v.weight
		}
	}
	return unvouched < linkWeight && undelivered < undeliveredWeight
}

// Flooding returns the authors that send far more than [Proposer.HasRoom] would
// let them.
func (p *Proposer) Flooding() block.AuthorSet { return p.ancestors.backlog.flooding }
