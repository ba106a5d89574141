package fpc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// MaxEpochsAhead is how far off a transaction's last epoch may be. It bounds
// the set of digests that is kept to refuse replays.
const MaxEpochsAhead block.Epoch = 64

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

// Inspect sets the intent of each signed transaction that lacks one. Call it
// before a block or transaction enters the core, which would otherwise do the
// work itself.
func Inspect(m Machine, txs []block.Tx) {
	var payloads [][]byte
	var at []int
	for i := range txs {
		if txs[i].Kind() == block.KindSigned && txs[i].Intent == nil {
			payloads, at = append(payloads, txs[i].Payload()), append(at, i)
		}
	}
	if len(at) == 0 {
		return
	}
	intents := m.Inspect(payloads)
	if len(intents) != len(payloads) || slices.Contains(intents, nil) {
		panic(fmt.Sprintf("fpc: %T.Inspect must return an intent for each payload, with Err set for a bad one", m))
	}
	for k, intent := range intents {
		if intent.Err == nil {
			intent.Err = checkIntent(intent)
		}
		txs[at[k]].Intent = intent
	}
}

func checkIntent(intent *block.Intent) error {
	if intent.ID == (block.Digest{}) {
		return errors.New("the state machine has given the transaction no ID")
	}
	count := len(intent.Owned) + len(intent.Shared)
	if count > block.MaxInputs {
		return fmt.Errorf("the transaction has %d inputs, and the limit is %d", count, block.MaxInputs)
	}
	if count < 2 {
		return nil
	}
	ids := make(map[block.Digest]struct{}, count)
	for _, in := range intent.Owned {
		ids[in.ID] = struct{}{}
	}
	for _, id := range intent.Shared {
		ids[id] = struct{}{}
	}
	if len(ids) < count {
		return errors.New("the transaction names an object twice")
	}
	return nil
}

// CheckEpoch returns nil if a transaction can be executed in an epoch.
func CheckEpoch(intent *block.Intent, epoch block.Epoch) error {
	switch {
	case intent.LastEpoch < epoch:
		return fmt.Errorf("%w: its last epoch was %d, and this is epoch %d", ErrExpired, intent.LastEpoch, epoch)
	case intent.LastEpoch-epoch > MaxEpochsAhead:
		return fmt.Errorf("%w: its last epoch, %d, is more than %d after epoch %d", ErrTooEarly, intent.LastEpoch, MaxEpochsAhead, epoch)
	}
	return nil
}

// NeedsVotes reports whether a transaction is well formed and has owned inputs.
func NeedsVotes(tx block.Tx) bool {
	return tx.Intent != nil && tx.Intent.Err == nil && len(tx.Intent.Owned) > 0
}
