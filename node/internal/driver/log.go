package driver

import (
	"log/slog"
	"slices"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// logChanges logs what an operator should hear of.
func logChanges(log *slog.Logger, before, now *replica.View) {
	for _, e := range now.Evidence[len(before.Evidence):] {
		log.Warn("a validator signed two blocks in one round", "validator", e.ID, "epoch", e.First.Epoch, "round", e.First.Round)
	}
	for _, id := range now.Shunned {
		if !slices.Contains(before.Shunned, id) {
			log.Warn("a validator has broken the rules or floods us, so its blocks are linked only when the quorum needs them", "validator", id)
		}
	}
	for _, id := range now.LinkedLate {
		if !slices.Contains(before.LinkedLate, id) {
			log.Info("a validator's blocks spread badly or are of no use, so they are linked late", "validator", id)
		}
	}
	if now.DataLost && !before.DataLost {
		log.Error("peers hold a block of ours that our disk does not: either data was lost, or a second copy of this key is running")
	}
	if now.CatchingUp != before.CatchingUp {
		log.Debug("catching up", "behind", now.CatchingUp, "commit_index", now.Tip.Index, "target", now.Target)
	}
	if now.Committee != before.Committee {
		log.Info("new epoch", "epoch", now.Committee.Epoch(), "validators", now.Committee.Size(), "member", now.Validator)
	}
}
