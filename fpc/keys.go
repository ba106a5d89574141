package fpc

import (
	"encoding/binary"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The keys that this package keeps in the [State].
const (
	// The replicated state, which the state digest covers.
	prefixReplicated = "x"
	prefixObject     = "xo" // ID: the object
	prefixReplay     = "xr" // last epoch, digest: an executed transaction without owned inputs

	// Derived from the commits, for queries.
	prefixOwner    = "iw" // owner, ID
	prefixReceipt  = "it" // digest: the index of the commit that executed it
	prefixResults  = "ie" // commit index: the checkpoint
	prefixSnapshot = "is" // epoch, part: the replicated state at the epoch's end

	keyMachine = "fm" // the digest of the first objects

	// The current epoch.
	keyEpoch        = "fe" // how far the epoch change has come
	prefixHeld      = "fh" // digest: a checkpointed transaction that waits for an input
	prefixLock      = "fl" // round: the locks that our block of that round took
	prefixRivals    = "fr" // input: the order of those held back for it, if there are several
	prefixUnsettled = "fu" // round, digest: a delivered block that still waits for votes
)

var present = []byte{1}

func number[N ~uint64](n N) string { return string(binary.BigEndian.AppendUint64(nil, uint64(n))) }

func objectKey(id block.Digest) string { return prefixObject + string(id[:]) }

func ownerKey(o block.Object) string { return prefixOwner + string(o.Owner[:]) + string(o.ID[:]) }

func receiptKey(tx block.Digest) string { return prefixReceipt + string(tx[:]) }

func replayKey(tx *block.Intent) string {
	return prefixReplay + number(tx.LastEpoch) + string(tx.ID[:])
}

func heldKey(tx block.Tx) string { return prefixHeld + string(tx.Intent.ID[:]) }

func rivalsKey(in block.Input) string { return prefixRivals + string(in.AppendTo(nil)) }

func unsettledKey(b block.Ref) string { return prefixUnsettled + number(b.Round) + string(b.Digest[:]) }
