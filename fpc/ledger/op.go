package ledger

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Op is what a transaction does: one of the types below.
type Op interface {
	// needs returns the shared inputs, and whether there must be coins or none.
	needs() (shared []block.Digest, coins bool)
	appendTo(buf []byte) []byte
	execute(m *Machine, call fpc.Call) ([]block.Object, error)
}

// Transfer gives the coins to a new owner. They keep their IDs.
type Transfer struct{ To block.Address }

// Split pays out of the coins. Payment i becomes a new coin, output i. What is
// left, if any, is the last output, and has the first coin's ID.
type Split struct{ Payments []Payment }

// Payment is one new coin.
type Payment struct {
	To     block.Address
	Amount uint64
}

// Merge joins the coins into the first.
type Merge struct{}

// Increment adds one to the shared counter.
type Increment struct{}

// Deposit pays out of the coins into the shared pot. What is left has the first coin's ID.
type Deposit struct{ Amount uint64 }

// Draw asks the faucet for a coin, which is output 0.
type Draw struct{ Amount uint64 }

// Apply asks that the sender, whose key is its node's, have a stake in the
// committee. A member may ask for another stake, or for 0 to leave.
type Apply struct{ Stake block.Stake }

// Approve is a member's vote that a validator have a stake, or be removed if
// that is 0. A newcomer must have applied for that very stake, unless the
// register is so crowded that its application may have been pushed out or
// refused. With votes of a quorum the change holds from the next epoch.
type Approve struct {
	Validator block.Address
	Stake     block.Stake
}

// The first byte of an encoded operation.
const (
	opTransfer byte = iota + 1
	opSplit
	opMerge
	opIncrement
	opDeposit
	opDraw
	opApply
	opApprove
)

func (Transfer) needs() ([]block.Digest, bool)  { return nil, true }
func (Split) needs() ([]block.Digest, bool)     { return nil, true }
func (Merge) needs() ([]block.Digest, bool)     { return nil, true }
func (Increment) needs() ([]block.Digest, bool) { return []block.Digest{CounterID()}, false }
func (Deposit) needs() ([]block.Digest, bool)   { return []block.Digest{PotID()}, true }
func (Draw) needs() ([]block.Digest, bool)      { return []block.Digest{FaucetID()}, false }
func (Apply) needs() ([]block.Digest, bool)     { return []block.Digest{RegisterID()}, false }
func (Approve) needs() ([]block.Digest, bool)   { return []block.Digest{RegisterID()}, false }

func (o Transfer) appendTo(buf []byte) []byte { return append(append(buf, opTransfer), o.To[:]...) }
func (Merge) appendTo(buf []byte) []byte      { return append(buf, opMerge) }
func (Increment) appendTo(buf []byte) []byte  { return append(buf, opIncrement) }
func (o Deposit) appendTo(buf []byte) []byte  { return appendNumber(append(buf, opDeposit), o.Amount) }
func (o Draw) appendTo(buf []byte) []byte     { return appendNumber(append(buf, opDraw), o.Amount) }
func (o Apply) appendTo(buf []byte) []byte    { return appendNumber(append(buf, opApply), o.Stake) }

func (o Approve) appendTo(buf []byte) []byte {
	return appendNumber(append(append(buf, opApprove), o.Validator[:]...), o.Stake)
}

func (o Split) appendTo(buf []byte) []byte {
	buf = appendCount(append(buf, opSplit), len(o.Payments))
	for _, p := range o.Payments {
		buf = appendNumber(append(buf, p.To[:]...), p.Amount)
	}
	return buf
}

func decodeOp(r *reader) Op {
	switch r.byte() {
	case opTransfer:
		return Transfer{r.address()}
	case opSplit:
		payments := make([]Payment, r.count(32+8))
		for i := range payments {
			payments[i] = Payment{r.address(), r.number()}
		}
		return Split{payments}
	case opMerge:
		return Merge{}
	case opIncrement:
		return Increment{}
	case opDeposit:
		return Deposit{r.number()}
	case opDraw:
		return Draw{r.number()}
	case opApply:
		return Apply{block.Stake(r.number())}
	case opApprove:
		return Approve{r.address(), block.Stake(r.number())}
	}
	return nil
}
