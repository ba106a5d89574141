package block

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
)

// RefSize is the length of a packed reference.
const RefSize = 8 + 2 + 32

// Ref names a block within an epoch. A genesis block's digest is zero.
type Ref struct {
	Round  Round
	Author Author
	Digest Digest
}

// Compare orders references by round, author and digest: the order in which a
// commit delivers blocks, and the order of their packed bytes.
func (r Ref) Compare(o Ref) int {
	if c := cmp.Or(cmp.Compare(r.Round, o.Round), cmp.Compare(r.Author, o.Author)); c != 0 {
		return c
	}
	return bytes.Compare(r.Digest[:], o.Digest[:])
}

func (r Ref) String() string {
	return fmt.Sprintf("%d/%d/%s", r.Round, r.Author, r.Digest.Short())
}

// AppendRefs packs references onto buf.
func AppendRefs(buf []byte, refs ...Ref) []byte {
	for _, r := range refs {
		buf = binary.BigEndian.AppendUint64(buf, uint64(r.Round))
		buf = binary.BigEndian.AppendUint16(buf, uint16(r.Author))
		buf = append(buf, r.Digest[:]...)
	}
	return buf
}

// DecodeRefs unpacks at most limit references.
func DecodeRefs(raw []byte, limit int) ([]Ref, error) {
	if len(raw)%RefSize != 0 {
		return nil, fmt.Errorf("%w: references of %d bytes", ErrMalformed, len(raw))
	}
	if len(raw)/RefSize > limit {
		return nil, fmt.Errorf("%w: %d references, limit %d", ErrOversized, len(raw)/RefSize, limit)
	}
	refs := make([]Ref, len(raw)/RefSize)
	for i := range refs {
		refs[i] = readRef(raw[i*RefSize:])
	}
	return refs, nil
}

func readRef(raw []byte) Ref {
	return Ref{
		Round:  Round(binary.BigEndian.Uint64(raw)),
		Author: Author(binary.BigEndian.Uint16(raw[8:])),
		Digest: Digest(raw[10:RefSize]),
	}
}
