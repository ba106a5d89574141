package web

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	// A look-up lists maxEntries transactions of a commit, with entryBytes of each.
	maxEntries = 50
	entryBytes = 256
	// foundBytes is how much it shows of the one transaction that was asked for.
	foundBytes = 4096
)

// Lookup answers a search. To find nothing is an answer too.
type Lookup struct {
	// Signed is set if the digest is that of a signed transaction.
	Signed *client.TxStatus `json:"signed,omitempty"`
	// Commit is the one asked for, or the one that holds the data asked for.
	Commit *Commit `json:"commit,omitempty"`
	// Entries has the transaction asked for, or else the commit's first few.
	Entries []Entry `json:"entries,omitempty"`
	// Total is how many a commit that was asked for holds.
	Total int `json:"total,omitempty"`
	// Searched is how many commits were searched for data.
	Searched int `json:"searched"`
}

// Entry is a transaction in a commit.
type Entry struct {
	Digest block.Digest `json:"digest"`
	Signed bool         `json:"signed"`
	// Data is the start of opaque data, and Size its whole length.
	Data []byte `json:"data,omitempty"`
	Size int    `json:"size,omitempty"`
}

// List describes a commit and its first transactions.
func List(d *block.Delivery) Lookup {
	l := Lookup{Commit: new(summarize(d))}
	for tx := range d.Data() {
		l.Total++
		if l.Total <= maxEntries {
			l.Entries = append(l.Entries, entry(tx, entryBytes))
		}
	}
	for _, r := range d.Results {
		l.Total++
		if l.Total <= maxEntries {
			l.Entries = append(l.Entries, Entry{Digest: r.Tx, Signed: true})
		}
	}
	return l
}

// Search looks for data in one more commit, and reports whether it is there.
func (l *Lookup) Search(d *block.Delivery, digest block.Digest) bool {
	l.Searched++
	for tx := range d.Data() {
		if tx.Digest == digest {
			l.Commit, l.Entries = new(summarize(d)), []Entry{entry(tx, foundBytes)}
			return true
		}
	}
	return false
}

func entry(tx block.Tx, limit int) Entry {
	data := tx.Payload()
	return Entry{Digest: tx.Digest, Data: data[:min(len(data), limit)], Size: len(data)}
}
