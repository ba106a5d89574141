package wallet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const maxJournalBytes = 1 << 20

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
	// Told is set if the user awaits no answer: they know that it is final, or
	// it is a merge that only prepares their request.
	Told bool `json:"told,omitempty"`
}

func (e *entry) digest() block.Digest { return ledger.Digest(e.Bytes) }

// journalPath names the file after the key too, since a file's name can pass to a new key.
func journalPath(keyPath string, owner block.Address, network block.Digest) string {
	return fmt.Sprintf("%s.%x-%x.journal", keyPath, owner[:4], network[:8])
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
	}
	if err != nil {
		return journal{}, fmt.Errorf("cannot read %s (%w): it may hold an unfinished payment, so check the balance before you delete it", path, err)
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
	w.journal, w.shown = j, nil
	return nil
}
