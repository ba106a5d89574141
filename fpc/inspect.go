package fpc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// MaxEpochsAhead is how far off a transaction's last epoch may be. It bounds
// the set of digests that is kept to refuse replays.
const MaxEpochsAhead = rules.MaxEpochsAhead

// Inspect sets the intent of each signed transaction that lacks one. Call it
// before a block or transaction enters the core, which would otherwise do the
// work itself.
func Inspect(m Machine, txs []block.Tx) {
	var payloads [][]byte
	var at []int
	for i := range txs {
		if rules.IsSigned(txs[i]) && txs[i].Intent == nil {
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
	return rules.CheckEpoch(intent, epoch)
}

// NeedsVotes reports whether a transaction is well formed and has owned inputs.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NeedsVotes(tx block.Tx) bool { return rules.NeedsVotes(tx) }
