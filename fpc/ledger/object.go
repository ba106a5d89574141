package ledger

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Kind is the first byte of an object's data.
type Kind byte

// Every kind but the register goes on with a number: see [Value].
const (
	KindCoin Kind = iota + 1
	KindCounter
	KindPot
	KindFaucet
	KindRegister
)

func (k Kind) String() string {
	if k < KindCoin || k > KindRegister {
		return "unknown"
	}
	return [...]string{"coin", "counter", "pot", "faucet", "register"}[k-KindCoin]
}

// The shared objects have IDs that no hash will hit: 31 zeros, then the kind.
func sharedID(k Kind) block.Digest { return block.Digest{31: byte(k)} }

// CounterID returns the ID of the shared counter.
func CounterID() block.Digest { return sharedID(KindCounter) }

// PotID returns the ID of the shared pot.
func PotID() block.Digest { return sharedID(KindPot) }

// FaucetID returns the ID of the faucet.
func FaucetID() block.Digest { return sharedID(KindFaucet) }

// RegisterID returns the ID of the register of validators.
func RegisterID() block.Digest { return sharedID(KindRegister) }

// KindOf returns an object's kind, or 0 if it has no data.
func KindOf(o block.Object) Kind {
	r := reader{rest: o.Data}
	return Kind(r.byte())
}

// Value returns the amount in a coin, the pot or the faucet, or the counter's count.
func Value(o block.Object) uint64 {
	r := reader{rest: o.Data}
	if Kind(r.byte()) == KindRegister {
		return 0
	}
	return r.number()
}

// Coins returns what an object counts towards the supply.
func Coins(o block.Object) uint64 {
	if KindOf(o) == KindCounter {
		return 0
	}
	return Value(o)
}

func data(k Kind, numbers ...uint64) []byte {
	raw := append(make([]byte, 0, 1+8*len(numbers)), byte(k))
	for _, n := range numbers {
		raw = appendNumber(raw, n)
	}
	return raw
}

// coin returns an output. With a zero ID it is a new object.
func coin(id block.Digest, owner block.Address, amount uint64) block.Object {
	return block.Object{Input: block.Input{ID: id}, Owner: owner, Data: data(KindCoin, amount)}
}

func shared(data []byte) block.Object {
	return block.Object{Input: block.Input{ID: sharedID(Kind(data[0])), Version: 1}, Shared: true, Data: data}
}
