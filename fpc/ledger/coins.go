package ledger

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

var (
	errZeroAmount = errors.New("an amount is 0")
	errNoOwner    = errors.New("the recipient's address is zero")
)

// purse is the sum of a transaction's coins, less what it has paid. The supply
// is far below 2^64, so the sum cannot overflow.
type purse struct {
	first  block.Object
	amount uint64
}

func gather(call fpc.Call) purse {
	p := purse{first: call.OwnedObjects[0]}
	for _, o := range call.OwnedObjects { // every owned object is a coin
		p.amount += Value(o)
	}
	return p
}

func (p *purse) pay(amount uint64) error {
	if amount == 0 {
		return errZeroAmount
	}
	if amount > p.amount {
		return fmt.Errorf("cannot pay %d out of the %d left in the coins", amount, p.amount)
	}
	p.amount -= amount
	return nil
}

// change adds what is left to the outputs.
func (p *purse) change(outputs []block.Object) []block.Object {
	if p.amount == 0 {
		return outputs
	}
	return append(outputs, coin(p.first.ID, p.first.Owner, p.amount))
}

func (o Transfer) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	if o.To == (block.Address{}) {
		return nil, errNoOwner
	}
	outputs := make([]block.Object, len(call.OwnedObjects))
	for i, in := range call.OwnedObjects {
		outputs[i] = coin(in.ID, o.To, Value(in))
	}
	return outputs, nil
}

func (o Split) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	if len(o.Payments) == 0 || len(o.Payments) >= block.MaxOutputs {
		return nil, fmt.Errorf("a split has 1 to %d payments", block.MaxOutputs-1)
	}
	p := gather(call)
	outputs := make([]block.Object, 0, len(o.Payments)+1)
	for _, payment := range o.Payments {
		if payment.To == (block.Address{}) {
			return nil, errNoOwner
		}
		if err := p.pay(payment.Amount); err != nil {
			return nil, err
		}
		outputs = append(outputs, coin(block.Digest{}, payment.To, payment.Amount))
	}
	return p.change(outputs), nil
}

func (Merge) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	p := gather(call)
	return p.change(nil), nil
}

func (o Deposit) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	p := gather(call)
	if err := p.pay(o.Amount); err != nil {
		return nil, err
	}
	return p.change([]block.Object{shared(data(KindPot, Value(call.SharedObjects[0])+o.Amount))}), nil
}

func (Increment) execute(_ *Machine, call fpc.Call) ([]block.Object, error) {
	return []block.Object{shared(data(KindCounter, Value(call.SharedObjects[0])+1))}, nil
}
