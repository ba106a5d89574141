package block

// Limits on what one signed transaction reads and writes.
const (
	MaxInputs      = 256
	MaxOutputs     = 512
	MaxObjectBytes = 64 << 10
)

// Address is whoever can own objects. In the built-in ledger it is an Ed25519
// public key.
type Address [32]byte

func (a Address) String() string { return Digest(a).String() }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return Digest(a).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) error { return (*Digest)(a).UnmarshalText(text) }

// Input is one version of an object. It can be spent once.
type Input struct {
	ID      Digest `json:"id"`
	Version uint64 `json:"version"`
}

// Intent is what the fast path must know of a signed transaction. A state
// machine derives it from the transaction's bytes alone.
type Intent struct {
	// ID is the digest of exactly the bytes that the sender signed.
	ID Digest
	// Sender must own every owned input.
	Sender Address
	Owned  []Input
	Shared []Digest
	// LastEpoch is the last in which the transaction can be executed.
	LastEpoch Epoch
	// Err says why the transaction is malformed, forged or for another network.
	// Then the other fields mean nothing, and every node ignores it.
	Err error
}
