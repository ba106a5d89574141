package web

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// State is all that the page shows, but for look-ups. No list in it is nil.
type State struct {
	Status client.Status `json:"status"`
	// Name is the network's, from its genesis file.
	Name string `json:"name"`
	// Problem is why the node is not ready, or empty.
	Problem string `json:"problem"`
	// Closing is set once the epoch change has started.
	Closing     bool   `json:"closing"`
	EpochMillis uint64 `json:"epoch_duration_ms"`
	// Scored is false if the network keeps no reputation.
	Scored bool `json:"scored"`
	// Pool is the number of transactions that wait for a block.
	Pool       int         `json:"pool"`
	Quorum     block.Stake `json:"quorum"`
	Validators []Validator `json:"validators"`
	// Rounds is the top of the DAG, with no gaps, lowest first.
	Rounds []Round `json:"rounds"`
	// Seconds has the last whole seconds, with no gaps, oldest first.
	Seconds []Second `json:"seconds"`
	// Commits has the latest commits and Loaded the latest with transactions, newest first.
	Commits []Commit `json:"commits"`
	Loaded  []Commit `json:"loaded"`
}

// Validator is a member of the committee. Its place in the list is its author number.
type Validator struct {
	ID    peer.ID     `json:"peer_id"`
	Stake block.Stake `json:"stake"`
	// Round is that of its highest block, and Lag how far that is below ours.
	Round block.Round `json:"round"`
	Lag   block.Round `json:"lag"`
	Score int         `json:"score"`
	Leads bool        `json:"leads"`
	// Committed and Skipped count its slots in this epoch, since the node started.
	Committed uint64 `json:"committed"`
	Skipped   uint64 `json:"skipped"`
	// Link is "self", "connected" or "disconnected".
	Link string `json:"link"`
}

// Round is one layer of the DAG.
type Round struct {
	Round  block.Round `json:"round"`
	Blocks []Block     `json:"blocks"`
	Slots  []Slot      `json:"slots"`
}

// Block is a summary. Two with the same round and author are twins.
type Block struct {
	Author block.Author `json:"author"`
	// Digest is the start of the digest.
	Digest string `json:"digest"`
	Txs    int    `json:"txs"`
	// Parents is a bit set in hex: bit i%4 of digit i/4 is block i of the round below.
	Parents string `json:"parents"`
	// Older has some of the parents from lower rounds, each as how many rounds
	// lower it is and its place there.
	Older [][2]int `json:"older,omitempty"`
}

// Slot is a leader's turn.
type Slot struct {
	Leader block.Author `json:"leader"`
	// Status is "commit", "skip" or "undecided".
	Status string `json:"status"`
	// Rule is "direct", "indirect" or "certificate", once the slot is decided.
	Rule string `json:"rule,omitempty"`
	// Digest is that of the committed [Block].
	Digest string `json:"digest,omitempty"`
}

// Second is what was committed in one second of the node's clock.
type Second struct {
	Unix    int64 `json:"unix"`
	Txs     int   `json:"txs"`
	Commits int   `json:"commits"`
	Rounds  int   `json:"rounds"`
	// Pool is the latency from the pool to the commit, and Block that from our
	// own block to its commit. Each is absent if nothing was measured.
	Pool  *Latency `json:"pool,omitempty"`
	Block *Latency `json:"block,omitempty"`
}

// Latency sums up one second's samples, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P95 float64 `json:"p95"`
}

// Commit is a summary.
type Commit struct {
	Index     block.Index     `json:"index"`
	Epoch     block.Epoch     `json:"epoch"`
	Digest    block.Digest    `json:"digest"`
	Timestamp block.Timestamp `json:"timestamp_ms"`
	Round     block.Round     `json:"round"`
	Leader    block.Author    `json:"leader"`
	Blocks    int             `json:"blocks"`
	// Txs counts the transactions in its blocks, and Results those in its checkpoint.
	Txs     int `json:"txs"`
	Results int `json:"results"`
}

func summarize(d *block.Delivery) Commit {
	c := Commit{
		Index: d.Index, Epoch: d.Epoch, Digest: d.Digest, Timestamp: d.Timestamp,
		Round: d.Leader.Round, Leader: d.Leader.Author, Blocks: len(d.Blocks), Results: len(d.Results),
	}
	for _, b := range d.Blocks {
		c.Txs += len(b.Txs)
	}
	return c
}

// list returns an empty list for nil, which JSON would write as null.
func list[T any](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}
