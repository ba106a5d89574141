package block

import (
	"crypto/sha256"
	"fmt"
	"iter"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// Commit is a record with the blocks that it delivered, in order.
type Commit struct {
	*Record
	Blocks []Ref
}

// BlocksRoot returns the Merkle root over the leaves of blocks.
func BlocksRoot(blocks []Ref) Digest {
	return merkle.Root(len(blocks), func(i int) Digest { return blocks[i].Leaf() })
}

// Leaf returns the hash of the packed reference. It binds round and author as
// well as the digest, so a peer cannot send us after a block that does not exist.
// A valid round's first byte is zero, which sets a leaf apart from a tree node.
func (r Ref) Leaf() Digest {
	var buf [RefSize]byte
	return sha256.Sum256(AppendRefs(buf[:0], r))
}

// Encode returns the commit's wire and storage form.
func (c Commit) Encode() []byte {
	return wire.Marshal(&pb.Commit{Record: c.raw, Blocks: AppendRefs(nil, c.Blocks...)})
}

// DecodeCommit reads a commit and checks its blocks against the record's root.
func DecodeCommit(raw []byte) (Commit, error) {
	var m pb.Commit
	if err := proto.Unmarshal(raw, &m); err != nil {
		return Commit{}, fmt.Errorf("%w: commit: %w", ErrMalformed, err)
	}
	record, err := DecodeRecord(m.Record)
	if err != nil {
		return Commit{}, err
	}
	// Only the input's size bounds them: a commit delivers all the rounds since the last.
	blocks, err := DecodeRefs(m.Blocks, len(m.Blocks))
	if err != nil {
		return Commit{}, err
	}
	if BlocksRoot(blocks) != record.BlocksRoot {
		return Commit{}, fmt.Errorf("%w: the blocks of commit %d are not those that its record names", ErrForged, record.Index)
	}
	return Commit{record, blocks}, nil
}

// Delivery is a commit with the content of its blocks.
type Delivery struct {
	*Record
	Blocks []*Block
	// Results is the commit's checkpoint: the signed transactions that it executed.
	Results []*Result
}

// Data yields the opaque data transactions that the commit delivered, in order.
func (d *Delivery) Data() iter.Seq[Tx] {
	return func(yield func(Tx) bool) {
		for _, b := range d.Blocks {
			for _, tx := range b.Txs {
				if tx.Kind() == KindData && !yield(tx) {
					return
				}
			}
		}
	}
}
