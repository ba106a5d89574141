package replica

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// ErrNotFound is what a [Disk] returns for something that it does not hold.
var ErrNotFound = fpc.ErrNotFound

// Disk reads what earlier batches wrote.
type Disk interface {
	// Reader reads the state.
	fpc.Reader
	// Blocks visits the blocks of a committee's epoch above a round, in the
	// order of their references.
	Blocks(c *block.Committee, above block.Round, visit func(block.Verified) error) error
	Commit(i block.Index) (block.Commit, error)
	// CertificateUpTo returns the last certificate at or below an index.
	CertificateUpTo(i block.Index) (*block.Certificate, error)
	// CertificateFrom returns the first certificate at or above an index.
	CertificateFrom(i block.Index) (*block.Certificate, error)
}

// BlockReader is a [Disk] that can give back one block. With it the replica holds
// only a bounded cache of bodies, and otherwise all that are not yet delivered.
type BlockReader interface {
	// Block returns an encoded block that a batch has written.
	Block(epoch block.Epoch, ref block.Ref) ([]byte, error)
}

// The keys of the replica's own state. Those of package fpc start with f, i or x.
const (
	keyProgress    = "progress"
	keyLost        = "lost"      // the epoch in which we found our data lost
	prefixSeen     = "seen/"     // by author: its highest header, where the DAG may not hold it
	prefixCarry    = "carry/"    // by sequence number: transactions to propose again
	prefixLoan     = "loan/"     // by the same number: the peer that may have those, and on what terms
	prefixBorrowed = "borrowed/" // by block of ours: how many of its transactions are borrowed
	prefixRange    = "range/"    // by its last index: certified commits that we have yet to make
	prefixEvidence = "evidence/" // by peer ID: two headers of one round
)
