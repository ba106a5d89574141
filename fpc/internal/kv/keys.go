package kv

import (
	"encoding/binary"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The keys that the fast path keeps in the [Store].
const (
	// The replicated state, which the state digest covers.
	PrefixReplicated = "x"
	PrefixObject     = "xo" // ID: the object
	PrefixReplay     = "xr" // last epoch, digest: an executed transaction without owned inputs

	// Derived from the commits, for queries.
	PrefixOwner    = "iw" // owner, ID
	PrefixReceipt  = "it" // digest: the index of the commit that executed it
	PrefixResults  = "ie" // commit index: the checkpoint
	PrefixSnapshot = "is" // epoch, part: the replicated state at the epoch's end

	KeyMachine = "fm" // the digest of the first objects

	// The current epoch.
	KeyEpoch        = "fe" // how far the epoch change has come
	PrefixHeld      = "fh" // digest: a checkpointed transaction that waits for an input
	PrefixLock      = "fl" // round: the locks that our block of that round took
	PrefixRivals    = "fr" // input: the order of those held back for it, if there are several
	PrefixUnsettled = "fu" // round, digest: a delivered block that still waits for votes
)

// Present is the value of a key whose existence is all that it says.
var Present = []byte{1}

// Number encodes a number so that keys sort by it.
func Number[N ~uint64](n N) string { return string(binary.BigEndian.AppendUint64(nil, uint64(n))) }

// ObjectKey holds an object.
func ObjectKey(id block.Digest) string { return PrefixObject + string(id[:]) }

// OwnerKey lists an object under its owner.
func OwnerKey(o block.Object) string { return PrefixOwner + string(o.Owner[:]) + string(o.ID[:]) }

// ReceiptKey holds the commit that executed a transaction.
func ReceiptKey(tx block.Digest) string { return PrefixReceipt + string(tx[:]) }

// ReplayKey marks an executed transaction without owned inputs.
func ReplayKey(tx *block.Intent) string {
	return PrefixReplay + Number(tx.LastEpoch) + string(tx.ID[:])
}

// HeldKey holds a transaction that waits for an input.
func HeldKey(tx block.Tx) string { return PrefixHeld + string(tx.Intent.ID[:]) }

// RivalsKey holds the order of those that wait for one input.
func RivalsKey(in block.Input) string { return PrefixRivals + string(in.AppendTo(nil)) }

// UnsettledKey marks a delivered block that waits for votes.
func UnsettledKey(b block.Ref) string { return PrefixUnsettled + Number(b.Round) + string(b.Digest[:]) }

// SnapshotKey holds a part of an epoch's snapshot.
func SnapshotKey(epoch block.Epoch, part uint64) string {
	return PrefixSnapshot + Number(epoch) + Number(part)
}

// The fixed parts of the stored encodings, for sizing buffers.
const (
	InputBytes  = 32 + 8
	ObjectBytes = InputBytes + 1 + 32 + 4
	ResultBytes = 32 + 3*4
)
