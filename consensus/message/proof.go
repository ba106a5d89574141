package message

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// MaxProofBytes is the size of the largest encoded Proof.
const MaxProofBytes = 4 << 20

// ErrUnproven says that a proof does not show what it is claimed to.
var ErrUnproven = errors.New("the proof does not hold")

// Proof shows that a transaction is in a commit: a data transaction among its
// blocks, or a signed one, with its result, in its checkpoint.
type Proof struct {
	// Index names the record to verify against.
	Index block.Index `json:"index"`

	// Data is the payload. The digest alone would not do: an inner node of the
	// tree could pass for it.
	Data []byte `json:"data,omitempty"`
	// TxPath leads from the transaction to the TxRoot of Header.
	TxPath Path `json:"transaction_path,omitempty"`
	// Header is the signed header of the block that holds the transaction.
	Header []byte `json:"header,omitempty"`
	// BlockPath leads from that block's reference to the record's BlocksRoot.
	BlockPath Path `json:"block_path,omitempty"`

	// Result is set, in place of the four above, for a signed transaction.
	Result *block.Result `json:"result,omitempty"`
	// ResultPath leads from Result to the record's EffectsRoot.
	ResultPath Path `json:"result_path,omitempty"`
}

// Prove reports false unless the commit delivered tx as data, or executed it.
func Prove(d *block.Delivery, tx block.Digest) (Proof, bool) {
	for i, result := range d.Results {
		if result.Tx == tx {
			path := merkle.Prove(len(d.Results), i, func(i int) block.Digest { return d.Results[i].Leaf() })
			return Proof{Index: d.Index, Result: result, ResultPath: path}, true
		}
	}
	for i, b := range d.Blocks {
		for j, t := range b.Txs {
			if t.Digest == tx && t.Kind() == block.KindData {
				return Proof{
					Index: d.Index, Data: t.Payload(), Header: b.Header.Bytes(),
					TxPath:    merkle.Prove(len(b.Txs), j, func(j int) block.Digest { return b.Txs[j].Digest }),
					BlockPath: merkle.Prove(len(d.Blocks), i, func(i int) block.Digest { return d.Blocks[i].Leaf() }),
				}, true
			}
		}
	}
	return Proof{}, false
}

// Verify checks the proof against a record that the caller has verified. It
// returns the result of a signed transaction, and nil for data.
func (p Proof) Verify(r *block.Record, tx block.Digest) (*block.Result, error) {
	switch {
	case p.Index != r.Index:
		return nil, fmt.Errorf("%w: it is for commit %d, not %d", ErrUnproven, p.Index, r.Index)
	case p.Result == nil && len(p.ResultPath) == 0:
		return nil, p.verifyData(r, tx)
	case p.Result == nil || len(p.Data)+len(p.TxPath)+len(p.Header)+len(p.BlockPath) > 0:
		return nil, fmt.Errorf("%w: it mixes the fields for data with those for a result", ErrUnproven)
	case p.Result.Tx != tx:
		return nil, fmt.Errorf("%w: it is for transaction %s", ErrUnproven, p.Result.Tx)
	case !p.ResultPath.leads(p.Result.Leaf(), r.EffectsRoot):
		return nil, fmt.Errorf("%w: the result is not in commit %d", ErrUnproven, r.Index)
	}
	return p.Result, nil
}

func (p Proof) verifyData(r *block.Record, tx block.Digest) error {
	t, err := block.NewTx(block.KindData, p.Data)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnproven, err)
	}
	h, err := block.DecodeHeader(p.Header)
	switch {
	case err != nil:
		return fmt.Errorf("%w: %w", ErrUnproven, err)
	case t.Digest != tx:
		return fmt.Errorf("%w: it is for transaction %s", ErrUnproven, t.Digest)
	case !p.TxPath.leads(tx, h.TxRoot):
		return fmt.Errorf("%w: the transaction is not in block %s", ErrUnproven, h.Ref)
	case !p.BlockPath.leads(h.Leaf(), r.BlocksRoot):
		return fmt.Errorf("%w: block %s is not in commit %d", ErrUnproven, h.Ref, r.Index)
	}
	return nil
}

// Encode returns the wire form.
func (p Proof) Encode() []byte {
	m := &pb.Proof{
		Index: uint64(p.Index), Data: p.Data, Header: p.Header,
		TransactionPath: p.TxPath.pack(), BlockPath: p.BlockPath.pack(), ResultPath: p.ResultPath.pack(),
	}
	if p.Result != nil {
		m.Result = p.Result.AppendTo(nil)
	}
	return wire.Marshal(m)
}

// DecodeProof reads what [Proof.Encode] returns.
func DecodeProof(raw []byte) (Proof, error) {
	var m pb.Proof
	if err := unmarshal("proof", raw, MaxProofBytes, &m); err != nil {
		return Proof{}, err
	}
	p := Proof{Index: block.Index(m.Index), Data: append([]byte(nil), m.Data...), Header: append([]byte(nil), m.Header...)}
	results, err := block.DecodeResults(m.Result)
	switch {
	case err != nil:
		return Proof{}, err
	case len(results) > 1:
		return Proof{}, fmt.Errorf("%w: a proof of %d results", block.ErrMalformed, len(results))
	case len(results) == 1:
		p.Result = results[0]
	}
	if !p.TxPath.unpack(m.TransactionPath) || !p.BlockPath.unpack(m.BlockPath) || !p.ResultPath.unpack(m.ResultPath) {
		return Proof{}, fmt.Errorf("%w: a proof's path is not up to %d whole steps", block.ErrMalformed, merkle.MaxDepth)
	}
	return p, nil
}
