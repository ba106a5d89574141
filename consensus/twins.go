package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// A twin joins the DAG only if another block links it, and on the credit of
// that block's author. An equivocator has none. Without a limit, one faulty
// member with a clean record could vouch for a tree of twins that doubles with
// each round.
const creditPerRound = 2

// vouchFor charges a twin to a member that must hold it, if any has credit.
func (d *DAG) vouchFor(twin block.Ref) bool {
	holders, _ := d.suspended.holders(twin)
	for a := range holders.All() {
		if !d.equivocators.Has(a) && d.vouched[a] < d.credit {
			d.vouched[a]++
			return true
		}
	}
	return false
}

func (d *DAG) earnCredit() {
	for a, n := range d.vouched {
		d.vouched[a] = max(n-creditPerRound, 0)
	}
}

// RenewCredit lets every author vouch for twins afresh. Call it when rounds
// have stalled: an honest block may link more twins than one author's credit
// covers, and liveness requires that we accept it in the end.
func (d *DAG) RenewCredit() { clear(d.vouched) }
