package fpc_test

import (
	"fmt"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// prying gives a coin the data that a test chooses, and notes the shape of the
// slices that it is handed.
type prying struct {
	fpc.Machine
	data   func(fpc.Call) []byte
	shapes map[block.Digest]map[string]int // by transaction
}

func (m prying) Execute(call fpc.Call) ([]block.Object, error) {
	data := call.OwnedObjects[0].Data
	if m.shapes[call.ID] == nil {
		m.shapes[call.ID] = map[string]int{}
	}
	m.shapes[call.ID][fmt.Sprintf("nil %v, room %d and %d", data == nil, cap(data)-len(data), cap(call.Payload)-len(call.Payload))]++
	outputs, err := m.Machine.Execute(call)
	outputs[0].Data = m.data(call)
	return outputs, err
}

// An input may come from the overlay, the cache or the disk. If it had room to
// grow, a machine that appends to it would write into a block or a stored value.
func TestMachineCannotTellWhereItsArgumentsCameFrom(t *testing.T) {
	for name, data := range map[string]func(fpc.Call) []byte{
		"none":                func(fpc.Call) []byte { return nil },
		"part of the payload": func(call fpc.Call) []byte { return call.Payload[:2] },
	} {
		shapes := map[block.Digest]map[string]int{}
		w := newWorld(t, func(m fpc.Machine) fpc.Machine { return prying{m, data, shapes} })
		parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
		child.Bytes = append(make([]byte, 0, 1000), child.Bytes...)
		w.admit(child) // the engine keeps this copy
		w.vote(w.propose(1, parent, child), 2, 3)
		w.wantRun(w.commit(), parent, child)
		if got := shapes[child.Intent.ID]; len(got) != 1 || got["nil false, room 0 and 0"] < 2 {
			t.Errorf("with %s as data, the machine saw %v", name, got)
		}
	}
}
