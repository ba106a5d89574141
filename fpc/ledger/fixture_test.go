package ledger

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// keyOf numbers the keys of a test. The first ones are the validators'.
func keyOf(i int) Key { return NewKey([32]byte{byte(i), byte(i >> 8), 1}) }

func addressOf(i int) block.Address { return keyOf(i).Address() }

// bank runs calls on a map of objects. Key 0 has two coins of 100.
type bank struct {
	*Machine
	t         testing.TB
	objects   map[block.Digest]block.Object
	coins     []block.Digest
	committee *block.Committee
	now       block.Timestamp
}

func newBank(t testing.TB, stakes ...block.Stake) *bank {
	g := genesis.New("test", time.Unix(1e9, 0), nil)
	for i, stake := range stakes {
		g.Validators = append(g.Validators, Seat{addressOf(i), stake}.Member())
	}
	g.Ledger.Faucet = genesis.Faucet{Supply: 25, PerRequest: 10, PerMinute: 15}
	g.Ledger.Accounts = slices.Repeat([]genesis.Account{{Address: addressOf(0), Amount: 100}}, 2)
	must(t, g.Validate())
	b := &bank{Machine: New(g), t: t, objects: map[block.Digest]block.Object{}}
	b.store(b.Genesis())
	b.nextEpoch()
	return b
}

func (b *bank) store(outputs []block.Object) {
	for _, o := range outputs {
		if o.ID == (block.Digest{}) {
			o.ID = fpc.NewObjectID(block.Digest{}, len(b.coins))
		}
		if !o.Shared && !slices.Contains(b.coins, o.ID) {
			b.coins = append(b.coins, o.ID)
		}
		b.objects[o.ID] = o
	}
}

func (b *bank) nextEpoch() {
	members := b.NextCommittee(fpc.EpochView{Object: func(id block.Digest) (block.Object, bool) { return b.objects[id], true }})
	var err error
	b.committee, err = block.NewCommittee(b.network, 0, members)
	must(b.t, err)
}

// run executes a signed transaction, without checking who owns its coins.
func (b *bank) run(sender int, op Op, coins ...block.Digest) ([]block.Object, error) {
	tx, call := Tx{Network: b.network, Op: op}, fpc.Call{Time: b.now, Committee: b.committee}
	for _, id := range coins {
		tx.Coins, call.OwnedObjects = append(tx.Coins, b.objects[id].Input), append(call.OwnedObjects, b.objects[id])
	}
	call.Payload = tx.Sign(keyOf(sender)).Bytes
	call.Intent = b.parse(call.Payload)
	for _, id := range call.Shared {
		call.SharedObjects = append(call.SharedObjects, b.objects[id])
	}
	outputs, err := b.Execute(call)
	if err == nil {
		for _, id := range coins {
			delete(b.objects, id)
		}
		b.store(outputs)
	}
	return outputs, err
}

// want runs an operation, which must fail with some words, or succeed if there are none.
func (b *bank) want(words string, sender int, op Op, coins ...block.Digest) []block.Object {
	b.t.Helper()
	outputs, err := b.run(sender, op, coins...)
	if (err == nil) != (words == "") || err != nil && !strings.Contains(err.Error(), words) {
		b.t.Fatalf("%T by %d: got %v, want %q", op, sender, err, words)
	}
	return outputs
}
