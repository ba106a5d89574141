// Package fork tells when two commits cannot be of one history.
//
// Outside an attack, a network ID gets two histories when its validators wipe
// their data and keep their genesis. A node or client that is left over from the
// first may then be far ahead of the second, so that no index is there to compare.
// But along one history the epoch and the time never fall: commit 5 of today
// cannot come before commit 9,000 of yesterday.
package fork

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Cause is the likely reason for a fork, for error messages.
const Cause = "if the network was reset, it reused its genesis"

// Mark is what must be remembered of a commit. A zero Timestamp is unknown.
type Mark struct {
	Index     block.Index     `json:"index"`
	Epoch     block.Epoch     `json:"epoch"`
	Digest    block.Digest    `json:"digest"`
	Timestamp block.Timestamp `json:"timestamp_ms"`
}

// MarkOf returns a commit's mark.
func MarkOf(r *block.Record) Mark { return Mark{r.Index, r.Epoch, r.Digest, r.Timestamp} }

// Contradicts reports whether no history can hold both commits. False proves nothing.
func (m Mark) Contradicts(r *block.Record) bool {
	switch {
	case m.Index == 0:
		return false
	case r.Index == m.Index:
		return r.Digest != m.Digest
	case r.Index < m.Index:
		return r.Epoch > m.Epoch || m.Timestamp != 0 && r.Timestamp > m.Timestamp
	}
	return r.Epoch < m.Epoch || r.Timestamp < m.Timestamp || r.Index == m.Index+1 && r.Previous != m.Digest
}

// Witnesses returns the present members as the committee of another epoch. Only
// their signatures prove a fork: the keys of a retired committee may have been
// sold, and must not be able to stop anyone.
func Witnesses(present *block.Committee, epoch block.Epoch) (*block.Committee, error) {
	return block.NewCommittee(present.Network(), epoch, present.Members())
}

// Describe names two commits that contradict each other.
func (m Mark) Describe(r *block.Record) string {
	return fmt.Sprintf("commit %d here (epoch %d, %s) and the certified commit %d (epoch %d, %s, made %s) are of two histories",
		m.Index, m.Epoch, m.Digest, r.Index, r.Epoch, r.Digest, r.Timestamp.Time().UTC().Format(time.RFC3339))
}
