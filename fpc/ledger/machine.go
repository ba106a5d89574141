package ledger

import (
	"errors"
	"fmt"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// ErrSignature is the error for a transaction that its sender did not sign.
var ErrSignature = errors.New("the transaction's signature is not its sender's")

// zip215 makes single and batch verification accept the same signatures, so
// that nodes agree however they group them.
var zip215 = &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}

// Machine is the ledger of one network. It implements [fpc.Machine], holds no
// state, and is safe for concurrent use.
type Machine struct {
	genesis *genesis.Genesis
	network block.Digest
}

// New returns the ledger that a valid genesis describes.
func New(g *genesis.Genesis) *Machine { return &Machine{g, g.ID()} }

// Inspect implements [fpc.Machine]. It checks the signatures as one batch.
func (m *Machine) Inspect(payloads [][]byte) []*block.Intent {
	intents := make([]*block.Intent, len(payloads))
	batch := ed25519.NewBatchVerifierWithCapacity(len(payloads)).ForceNoPublicKeyExpansion()
	var signed []*block.Intent
	for i, raw := range payloads {
		intent := m.parse(raw)
		intents[i] = intent
		if intent.Err == nil {
			batch.AddWithOptions(intent.Sender[:], intent.ID[:], raw[len(raw)-ed25519.SignatureSize:], zip215)
			signed = append(signed, intent)
		}
	}
	if len(signed) == 0 {
		return intents
	}
	_, good := batch.Verify(nil)
	for i, intent := range signed {
		if !good[i] {
			intent.Err = ErrSignature
		}
	}
	return intents
}

func (m *Machine) parse(raw []byte) *block.Intent {
	t, err := Decode(raw)
	if err != nil {
		return &block.Intent{Err: err}
	}
	if t.Network != m.network {
		return &block.Intent{Err: fmt.Errorf("the transaction is %w: %s, and ours is %s", block.ErrOtherNetwork, t.Network, m.network)}
	}
	shared, _ := t.Op.needs()
	return &block.Intent{ID: Digest(raw), Sender: t.Sender, Owned: t.Coins, Shared: shared, LastEpoch: t.LastEpoch}
}

// Execute implements [fpc.Machine].
func (m *Machine) Execute(call fpc.Call) ([]block.Object, error) {
	t, err := Decode(call.Payload)
	if err != nil {
		return nil, err
	}
	return t.Op.execute(m, call)
}

// Genesis implements [fpc.Machine]. The coin of account i has the ID
// fpc.NewObjectID(network, i).
func (m *Machine) Genesis() []block.Object {
	var register Register
	for _, v := range m.genesis.Validators {
		key, err := block.PublicKey(v.ID)
		if err != nil {
			panic(err) // the genesis is valid
		}
		register.Next = append(register.Next, Seat{key, v.Stake})
	}
	objects := []block.Object{
		shared(data(KindCounter, 0)), shared(data(KindPot, 0)),
		shared(data(KindFaucet, m.genesis.Ledger.Faucet.Supply, 0, 0)), shared(register.encode()),
	}
	for i, a := range m.genesis.Ledger.Accounts {
		c := coin(fpc.NewObjectID(m.network, i), a.Address, a.Amount)
		c.Version = 1
		objects = append(objects, c)
	}
	return objects
}

// Closes implements [fpc.Machine]: an epoch lasts the time that genesis sets.
func (*Machine) Closes(epoch fpc.EpochView) bool { return epoch.Due }

// NextCommittee implements [fpc.Machine]: the register names it.
func (*Machine) NextCommittee(epoch fpc.EpochView) []block.Member {
	o, _ := epoch.Object(RegisterID())
	register, err := DecodeRegister(o)
	if err != nil {
		return nil
	}
	return register.Members()
}
