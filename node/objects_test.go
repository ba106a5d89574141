package node

import (
	"errors"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestObjectsAreReadInProcessUntilTheNodeStops(t *testing.T) {
	const coins = objectsPerRead + 2
	c := newCluster(t, 1)
	alice, bob := c.newPayer(1, coins), c.newPayer(2, 0)
	c.start(c.members...)
	m := c.members[0]
	alice.send(m, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(0)), client.Final)
	if o, err := m.Object(alice.ctx, c.coin(0).ID); err != nil || o.Owner != bob.Address() {
		t.Errorf("the coin is %+v (%v)", o, err)
	}
	if objects, err := m.Objects(alice.ctx, alice.Address()); err != nil || len(objects) != coins-1 {
		t.Errorf("got %d objects (%v), want %d", len(objects), err, coins-1)
	}
	if _, err := m.Object(alice.ctx, block.Digest{1}); !errors.Is(err, ErrNoObject) {
		t.Errorf("a missing object: %v", err)
	}

	must(t, m.Close())
	_, data := m.Submit([]byte("late"))
	_, signed := m.SubmitSigned(alice.ctx, alice.sign(ledger.Increment{}).Bytes, "")
	_, one := m.Object(alice.ctx, c.coin(0).ID)
	_, all := m.Objects(alice.ctx, alice.Address())
	for i, err := range []error{data, signed, one, all} {
		if !errors.Is(err, ErrStopped) {
			t.Errorf("call %d on a stopped node: %v", i, err)
		}
	}
}
