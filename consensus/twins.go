package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// A twin joins the DAG only if another block links it, and on the credit of
// that block's author. An equivocator has none. Without a limit, one faulty
// member with a clean record could vouch for a tree of twins that doubles with
// each round.
const creditPerRound = 2

// twins knows who has equivocated, and on whose word a twin may still enter.
type twins struct {
	equivocators block.AuthorSet
	vouched      []int // by author: the twins admitted on its word, less two a round
	credit       int   // the most that vouched may reach
}

// vouch charges a twin to one of the members that must hold it, if any has credit.
// Half of the credit is kept for urgent twins, which the next quorum may need.
// Otherwise a node that is behind would spend it all on rounds far ahead, and earn none.
func (t *twins) vouch(holders block.AuthorSet, urgent bool) bool {
	credit := t.credit
	if !urgent {
		credit /= 2
	}
	for a := range holders.All() {
		if !t.equivocators.Has(a) && t.vouched[a] < credit {
			t.vouched[a]++
			return true
		}
	}
	return false
}

func (t *twins) earnCredit() {
	for a, n := range t.vouched {
		t.vouched[a] = max(n-creditPerRound, 0)
	}
}

// RenewCredit lets every author vouch for twins afresh. Call it when rounds
// have stalled: an honest block may link more twins than one author's credit
// covers, and liveness requires that we accept it in the end.
func (d *DAG) RenewCredit() { clear(d.twins.vouched) }
