package fpc

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Machine is a network's deterministic state machine. Every node must run the
// same one, for the life of the network: whatever it returns, the text of
// Execute's errors included, is hashed into the commits.
//
// Each answer may depend on the arguments alone: not on a clock, randomness, the
// order of a map or an earlier call. A node may execute one transaction several
// times, and revert it. No method may change what its arguments refer to, or
// panic on any bytes, as that would stop every node.
type Machine interface {
	// Genesis returns the objects that exist from the start. Each needs an ID of
	// its own that is not zero, and gets version 1.
	Genesis() []block.Object
	// Inspect parses signed transactions and checks their signatures, and that
	// they name this network. It returns one intent for each, with Err set for
	// one that nodes must ignore. It runs concurrently with itself and with the
	// other methods.
	Inspect(payloads [][]byte) []*block.Intent
	// Execute returns a transaction's outputs, or why it fails. The inputs exist,
	// and the sender owns the owned ones. An output with an input's ID replaces
	// that input, and one with a zero ID is a new object. An owned input that is
	// not returned is deleted, and a shared one stays as it is. The caller takes
	// the slice over, and sets IDs and versions in it.
	//
	// Execute must not depend on bytes that the intent's ID does not cover, such
	// as the signature: nodes may hold different copies of one transaction.
	Execute(call Call) ([]block.Object, error)
	// Closes reports whether the epoch change starts with this commit. Most
	// machines return epoch.Due. Only the end of an epoch frees the objects that
	// a double spend has locked, and lets nodes prune.
	Closes(epoch EpochView) bool
	// NextCommittee names the members of the next epoch, at this one's last
	// commit. With nil, or members that are no valid committee, the current one stays.
	NextCommittee(epoch EpochView) []block.Member
}

// Call is a transaction with its inputs, in the order of its intent.
type Call struct {
	*block.Intent
	Payload       []byte
	OwnedObjects  []block.Object
	SharedObjects []block.Object
	// Time and Committee are those of the commit. Both are zero without shared
	// inputs, since such a transaction can run before any commit.
	Time      block.Timestamp
	Committee *block.Committee
}

// EpochView is an epoch as of one commit, once its checkpoint has run.
type EpochView struct {
	Committee *block.Committee
	// Opened is the time at which the epoch started, and Now that of the commit.
	Opened, Now block.Timestamp
	// Due is set once the epoch has lasted for the epoch_duration_ms of genesis.
	Due bool
	// Object reads the state. It may be called only until the method returns.
	Object func(id block.Digest) (block.Object, bool)
}
