package block

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
)

const (
	resultDomain = "mysticeti/result\x00"
	// MaxFailureBytes is the length of the longest reason for a failure.
	MaxFailureBytes = 256
)

// Object is a unit of state. An owned one changes only with its owner's
// signature; a shared one can be an input of anyone's transaction.
type Object struct {
	Input
	Shared bool    `json:"shared"`
	Owner  Address `json:"owner"` // zero if shared
	Data   []byte  `json:"data"`
}

// Result is what executing a signed transaction did.
type Result struct {
	Tx Digest `json:"digest"`
	// Failure is empty on success. A failed transaction changes nothing but the
	// versions of its owned inputs, so that they can be spent again.
	Failure string `json:"failure,omitempty"`
	// Spent lists the owned inputs. Those not among the outputs are deleted.
	Spent   []Input  `json:"spent"`
	Outputs []Object `json:"outputs"`
}

// Leaf returns the hash of the encoded result.
func (r *Result) Leaf() Digest {
	var buf [512]byte // most results fit, and need no allocation
	return sha256.Sum256(r.AppendTo(append(buf[:0], resultDomain...)))
}

// EffectsRoot returns the Merkle root over a checkpoint's results.
func EffectsRoot(results []*Result) Digest {
	return merkle.Root(len(results), func(i int) Digest { return results[i].Leaf() })
}

// AppendTo encodes the input onto buf.
func (in Input) AppendTo(buf []byte) []byte {
	return binary.BigEndian.AppendUint64(append(buf, in.ID[:]...), in.Version)
}

// AppendTo encodes the object onto buf.
func (o Object) AppendTo(buf []byte) []byte {
	var shared byte
	if o.Shared {
		shared = 1
	}
	buf = append(append(o.Input.AppendTo(buf), shared), o.Owner[:]...)
	return append(binary.BigEndian.AppendUint32(buf, uint32(len(o.Data))), o.Data...)
}

// AppendTo encodes the result onto buf.
func (r *Result) AppendTo(buf []byte) []byte {
	buf = append(buf, r.Tx[:]...)
	buf = append(binary.BigEndian.AppendUint32(buf, uint32(len(r.Failure))), r.Failure...)
	buf = binary.BigEndian.AppendUint32(buf, uint32(len(r.Spent)))
	for _, in := range r.Spent {
		buf = in.AppendTo(buf)
	}
	buf = binary.BigEndian.AppendUint32(buf, uint32(len(r.Outputs)))
	for _, o := range r.Outputs {
		buf = o.AppendTo(buf)
	}
	return buf
}

// DecodeObject reads what [Object.AppendTo] wrote.
func DecodeObject(raw []byte) (Object, error) {
	r := reader{rest: raw}
	o := r.object()
	if r.bad || len(r.rest) > 0 {
		return Object{}, fmt.Errorf("%w: object", ErrMalformed)
	}
	return o, nil
}

// DecodeResults reads any number of results, written one after the other.
func DecodeResults(raw []byte) ([]*Result, error) {
	var results []*Result
	for r := (reader{rest: raw}); len(r.rest) > 0; {
		result := &Result{Tx: r.digest(), Failure: string(r.take(r.count(MaxFailureBytes))), Spent: []Input{}, Outputs: []Object{}}
		for n := r.count(MaxInputs); n > 0 && !r.bad; n-- {
			result.Spent = append(result.Spent, r.input())
		}
		for n := r.count(MaxOutputs); n > 0 && !r.bad; n-- {
			result.Outputs = append(result.Outputs, r.object())
		}
		if r.bad {
			return nil, fmt.Errorf("%w: result %d", ErrMalformed, len(results))
		}
		results = append(results, result)
	}
	return results, nil
}

// reader takes fields off a buffer. After a fault it returns zeros.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) take(n int) []byte {
	r.bad = r.bad || n > len(r.rest)
	if r.bad {
		return make([]byte, n)
	}
	field := r.rest[:n:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) count(limit uint32) int {
	n := binary.BigEndian.Uint32(r.take(4))
	if n > limit {
		r.bad, n = true, 0
	}
	return int(n)
}

func (r *reader) digest() Digest { return Digest(r.take(len(Digest{}))) }

func (r *reader) input() Input { return Input{r.digest(), binary.BigEndian.Uint64(r.take(8))} }

func (r *reader) object() Object {
	in, shared := r.input(), r.take(1)[0]
	r.bad = r.bad || shared > 1
	return Object{in, shared == 1, Address(r.digest()), r.take(r.count(MaxObjectBytes))}
}
