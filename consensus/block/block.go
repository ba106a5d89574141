package block

import (
	"encoding/binary"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
)

// The fields of an encoded block, in the only order allowed.
const (
	fieldHeader protowire.Number = iota + 1
	fieldSignature
	fieldParents
	fieldVotes
	fieldTx
)

// Block is a header with the body that it commits to.
type Block struct {
	*Header
	// Parents starts with the author's own previous block. An honest author
	// lists the rest in the order in which they reached it.
	Parents []Ref
	Votes   []Vote
	Txs     []Tx

	raw []byte
}

// Bytes returns the encoded block.
func (b *Block) Bytes() []byte { return b.raw }

// Decode parses a block and checks that its body matches its header. It
// hashes each byte once, and checks no signature.
func Decode(raw []byte) (*Block, error) {
	if len(raw) > MaxBytes {
		return nil, fmt.Errorf("%w: block of %d bytes, limit %d", ErrOversized, len(raw), MaxBytes)
	}
	var fields [fieldTx][]byte
	rest := raw
	for num := fieldHeader; num < fieldTx; num++ {
		var err error
		fields[num], rest, err = readField(rest, num)
		if err != nil {
			return nil, err
		}
	}
	b := &Block{raw: raw}
	var err error
	b.Header, err = decodeHeader(fields[fieldHeader], fields[fieldSignature])
	if err != nil {
		return nil, err
	}
	b.Parents, err = DecodeRefs(fields[fieldParents], MaxValidators)
	if err != nil {
		return nil, err
	}
	b.Votes, err = decodeVotes(fields[fieldVotes])
	if err != nil {
		return nil, err
	}
	b.Txs, err = decodeTxs(rest)
	if err != nil {
		return nil, err
	}
	if b.links != linksDigest(fields[fieldParents], fields[fieldVotes]) || b.TxRoot != txRoot(b.Txs) {
		return nil, fmt.Errorf("%w: the body of block %s is not the one that its header names", ErrForged, b.Ref)
	}
	return b, nil
}

func decodeTxs(raw []byte) ([]Tx, error) {
	count := 0
	for rest := raw; len(rest) > 0; count++ {
		var err error
		_, rest, err = readField(rest, fieldTx)
		if err != nil {
			return nil, err
		}
		if count == MaxTxs {
			return nil, fmt.Errorf("%w: more than %d transactions", ErrOversized, MaxTxs)
		}
	}
	txs := make([]Tx, count)
	for i := range txs {
		var field []byte
		var err error
		field, raw, _ = readField(raw, fieldTx) // checked above
		txs[i], err = DecodeTx(field)
		if err != nil {
			return nil, err
		}
	}
	return txs, nil
}

// readField takes one length-delimited field off raw. It accepts only the
// shortest encoding, so that a relay cannot pad a block.
func readField(raw []byte, want protowire.Number) (field, rest []byte, err error) {
	if len(raw) == 0 || uint64(raw[0]) != protowire.EncodeTag(want, protowire.BytesType) {
		return nil, nil, fmt.Errorf("%w: field %d of the block is missing", ErrMalformed, want)
	}
	field, n := protowire.ConsumeBytes(raw[1:])
	if n != protowire.SizeBytes(len(field)) {
		return nil, nil, fmt.Errorf("%w: field %d of the block has a bad length", ErrMalformed, want)
	}
	return field[:len(field):len(field)], raw[1+n:], nil
}

func appendField(buf []byte, num protowire.Number, field []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(buf, num, protowire.BytesType), field)
}

func linksDigest(parents, votes []byte) Digest {
	return Sum(linksDomain, binary.BigEndian.AppendUint32(nil, uint32(len(parents))), parents, votes)
}

func txRoot(txs []Tx) Digest {
	return merkle.Root(len(txs), func(i int) Digest { return txs[i].Digest })
}
