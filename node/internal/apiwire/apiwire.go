package apiwire

import "github.com/mysticeti-go/mysticeti/consensus/block"

const (
	// BinaryStreamType is the media type of the binary commit stream.
	BinaryStreamType = "application/vnd.mysticeti.commits"
	// FaultsPath is the route of the fault hook.
	FaultsPath = "/debug/faults"
)

// BatchReceipt answers the submission of a batch.
type BatchReceipt struct {
	Accepted int `json:"accepted"`
}

// Outcomes answers the submission of a signed batch, in its order.
type Outcomes[Outcome any] struct {
	Outcomes []Outcome `json:"outcomes"`
}

// Page is a run of consecutive commits.
type Page[Commit any] struct {
	Commits []Commit `json:"commits"`
}

// ObjectPage is a run of one owner's objects, in the order of their IDs.
type ObjectPage struct {
	Objects []block.Object `json:"objects"`
	// Next is set if there are more: ask for those after it.
	Next block.Digest `json:"next,omitzero"`
}
