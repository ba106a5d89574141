package fpc

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// MaxEpochsAhead is how far off a transaction's last epoch may be. It bounds
// the set of digests that is kept to refuse replays.
const MaxEpochsAhead block.Epoch = 64

// Machine is a network's deterministic state machine. Every node must run the
// same one, and each result may depend on the arguments alone.
type Machine interface {
	// Inspect parses signed transactions and checks their signatures. It
	// returns one intent for each, and must be safe for concurrent use.
	Inspect(payloads [][]byte) []*block.Intent
	// Execute returns a transaction's outputs, or why it fails. An output with
	// an input's ID replaces that input, and one with a zero ID is a new object;
	// the caller sets versions. An owned input that is not returned is deleted,
	// and a shared one stays as it is. Execute must not change its arguments,
	// nor depend on bytes that the intent's ID does not cover, such as the
	// signature: nodes may hold different copies of one transaction.
	Execute(call Call) ([]block.Object, error)
	// Genesis returns the objects that exist from the start, with IDs and versions.
	Genesis() []block.Object
	// Closes reports whether the epoch change starts at a commit of time now.
	Closes(opened, now block.Timestamp) bool
	// NextCommittee names the members of the next epoch, from the final state of
	// this one. If they are not a valid committee, the current one stays.
	NextCommittee(current *block.Committee, object func(id block.Digest) (block.Object, bool)) []block.Member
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
	for k, intent := range m.Inspect(payloads) {
		if intent.Err == nil {
			intent.Err = checkInputs(intent)
		}
		txs[at[k]].Intent = intent
	}
}

func checkInputs(intent *block.Intent) error {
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
