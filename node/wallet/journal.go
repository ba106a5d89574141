package wallet

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	maxJournalBytes = 1 << 20
	journalSuffix   = ".journal"
)

// journal is what a wallet must remember about one network.
type journal struct {
	// Settled is the commit of our latest checkpointed transaction. A node
	// below it may show coins that we have spent.
	Settled block.Index `json:"settled"`
	Pending *entry      `json:"pending,omitempty"`
}

// entry is a transaction that may have been sent.
type entry struct {
	// What describes the request. Equal requests have equal descriptions.
	What  string `json:"what"`
	Bytes []byte `json:"bytes"`
	// Epoch is one in which the inputs were final. In any later one they are
	// in a checkpoint, so a node that lacks them then has seen them spent.
	Epoch block.Epoch `json:"epoch"`
	// Commit is one that came before the signing, so only a later one can hold it.
	Commit block.Index `json:"commit,omitempty"`
	// ID is the key that the user gave the request.
	ID string `json:"id,omitempty"`
	// Told is set if the user awaits no answer: they know that it is final, or
	// it is a merge that only prepares their request.
	Told bool `json:"told,omitempty"`
}

func (e *entry) digest() block.Digest { return ledger.Digest(e.Bytes) }

// journalPath names the file after the key too, since a file's name can pass to a new key.
func journalPath(keyPath string, owner block.Address, network block.Digest) string {
	return fmt.Sprintf("%s%x%s", journalPrefix(keyPath, owner), network[:8], journalSuffix)
}

func journalPrefix(keyPath string, owner block.Address) string {
	return fmt.Sprintf("%s.%x-", keyPath, owner[:4])
}

func readJournal(path string) (journal, error) {
	text, err := textfile.Read(path, maxJournalBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return journal{}, nil
	}
	var j journal
	if err == nil {
		err = json.Unmarshal(text, &j)
	}
	if err == nil && j.Pending != nil {
		_, err = ledger.Decode(j.Pending.Bytes)
		j.Pending.Commit = cmp.Or(j.Pending.Commit, j.Settled) // The first release noted none.
	}
	if err != nil {
		return journal{}, fmt.Errorf("%w: %s (%w): it may hold an unfinished payment, so check the balance before you delete it", ErrDamaged, path, err)
	}
	return j, nil
}

// record replaces the journal, on disk first.
func (w *Wallet) record(j journal) error {
	if w.journalPath != "" {
		raw, err := json.MarshalIndent(j, "", "  ")
		if err == nil {
			err = durable.ReplaceFile(w.journalPath, append(raw, '\n'), 0o600)
		}
		if err != nil {
			return fmt.Errorf("write the wallet's journal: %w", err)
		}
	}
	w.adopt(j)
	return nil
}

func (w *Wallet) adopt(j journal) {
	w.journal, w.shown, w.untold = j, nil, nil
	if e := j.Pending; e != nil && !e.Told {
		w.untold = map[block.Digest]bool{e.digest(): true}
	}
}
