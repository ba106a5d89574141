package wallet

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
)

const (
	historySuffix = ".receipts"
	// maxLineBytes is far above the longest line, which has a transaction of 255 coins.
	maxLineBytes = 1 << 20
)

// Outcome is what a wallet knows of a transaction that it has signed.
type Outcome string

const (
	// Pending means that it may have run, and may still run.
	Pending Outcome = "pending"
	// Final means that it ran, and did what was asked.
	Final Outcome = "final"
	// Failed means that it ran and failed, so it paid nothing.
	Failed Outcome = "failed"
	// Void means that it never ran, and never can.
	Void Outcome = "void"
	// Unknown means that it cannot run any more, and that no node could say whether it did.
	Unknown Outcome = "unknown"
)

func (o Outcome) open() bool { return o == Pending || o == Unknown }

// Record is a transaction that a wallet has signed.
type Record struct {
	Digest  block.Digest `json:"digest"`
	Network block.Digest `json:"network"`
	// ID is the key that [Wallet.Once] gave the request, if any.
	ID string `json:"id,omitempty"`
	// What describes the request. Equal requests have equal descriptions.
	What string `json:"what"`
	// To is set for a payment, and Amount for whatever has one.
	To     block.Address `json:"to,omitzero"`
	Amount uint64        `json:"amount,omitzero"`
	// Time is when it was first recorded, by this machine's clock. Nothing depends on it.
	Time        time.Time   `json:"time"`
	Status      Outcome     `json:"status"`
	CommitIndex block.Index `json:"commit_index,omitzero"`
	// Failure says why it is [Failed] or [Void].
	Failure string `json:"failure,omitempty"`
	// Dismissed is set by [Wallet.Dismiss].
	Dismissed bool `json:"dismissed,omitempty"`
}

// line is a record as it is stored.
type line struct {
	Record
	// Signed is kept while the outcome is open, to ask the nodes again.
	Signed *entry `json:"signed,omitempty"`
	// Result is kept once it has run, to give the same receipt again.
	Result *client.TxStatus `json:"result,omitempty"`
}

// lineOf returns the first line for an entry, whose bytes must decode.
func lineOf(e entry) line {
	tx, _ := ledger.Decode(e.Bytes)
	r := Record{Digest: e.digest(), Network: tx.Network, ID: e.ID, What: e.What, Time: time.Now().UTC().Truncate(time.Millisecond), Status: Pending}
	switch op := tx.Op.(type) {
	case ledger.Split:
		if len(op.Payments) == 1 {
			r.To, r.Amount = op.Payments[0].To, op.Payments[0].Amount
		}
	case ledger.Deposit:
		r.Amount = op.Amount
	case ledger.Draw:
		r.Amount = op.Amount
	}
	return line{Record: r, Signed: &e}
}

// ran returns the line of a transaction that is final.
func (l line) ran(status client.TxStatus) line {
	l.Status, l.CommitIndex, l.Failure, l.Signed, l.Result = Final, status.CommitIndex, status.Failure, nil, &status
	if status.Failure != "" {
		l.Status = Failed
	}
	return l
}

func (l line) check() error {
	switch {
	case l.Status.open() && l.Signed != nil:
		if _, err := ledger.Decode(l.Signed.Bytes); err == nil && l.Signed.digest() == l.Digest {
			return nil
		}
	case l.Status == Void, (l.Status == Final || l.Status == Failed) && l.Result != nil:
		return nil
	}
	return errors.New("it is no receipt")
}

// history is every transaction that a wallet has signed for one network, oldest
// first. Its file has a line of JSON for each change, and the last line about a
// digest holds. It is apart from the journal, which the first release rewrites
// without the fields that it does not know.
type history struct {
	path  string // empty if nothing is stored
	lines []line
	at    map[block.Digest]int
	// size is the length of the whole lines. Whatever follows is a write that
	// was cut short, on which nobody has acted.
	size int64
}

func historyPath(journalPath string) string {
	return strings.TrimSuffix(journalPath, journalSuffix) + historySuffix
}

func readHistory(path string) (history, error) {
	h := history{path: path}
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return h, nil
	}
	if err == nil {
		defer f.Close()
		err = h.read(f)
	}
	if err != nil {
		return history{}, fmt.Errorf("%w: %s (%w): it says what has been paid, so mend it or restore it from a backup", ErrDamaged, path, err)
	}
	return h, nil
}

func (h *history) read(r io.Reader) error {
	lines := bufio.NewReaderSize(r, maxLineBytes)
	for number := 1; ; number++ {
		text, err := lines.ReadSlice('\n')
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return fmt.Errorf("line %d: %w", number, err)
		}
		var l line
		switch {
		case json.Unmarshal(text, &l) == nil && l.check() == nil:
			h.set(l)
		case last:
			return nil
		case strings.TrimSpace(string(text)) != "":
			return fmt.Errorf("line %d is not a receipt", number)
		}
		h.size += int64(len(text))
	}
}

func (h *history) set(l line) {
	if i, known := h.at[l.Digest]; known {
		h.lines[i] = l
		return
	}
	if h.at == nil {
		h.at = map[block.Digest]int{}
	}
	h.at[l.Digest] = len(h.lines)
	h.lines = append(h.lines, l)
}

// of returns the line about an entry, or a first one if there is none yet.
func (h *history) of(e *entry) (l line, known bool) {
	if i, known := h.at[e.digest()]; known {
		return h.lines[i], true
	}
	return lineOf(*e), false
}

func (h *history) where(match func(line) bool) (found []line) {
	for _, l := range h.lines {
		if match(l) {
			found = append(found, l)
		}
	}
	return found
}

// put records a line, on disk first.
func (h *history) put(l line) error {
	if h.path != "" {
		if err := h.append(l); err != nil {
			return fmt.Errorf("write the wallet's receipts: %w", err)
		}
	}
	h.set(l)
	return nil
}

func (h *history) append(l line) error {
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	text = append(text, '\n')
	if h.size == 0 {
		err = durable.ReplaceFile(h.path, text, 0o600)
		if err == nil {
			h.size = int64(len(text))
		}
		return err
	}
	f, err := os.OpenFile(h.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	var end [1]byte
	if _, err := f.ReadAt(end[:], h.size-1); err != nil {
		return err
	}
	if end[0] != '\n' {
		text = append([]byte("\n"), text...)
	}
	if err := f.Truncate(h.size); err != nil {
		return err
	}
	_, err = f.WriteAt(text, h.size)
	if err := cmp.Or(err, f.Sync()); err != nil {
		return err
	}
	h.size += int64(len(text))
	return nil
}

// Receipts lists what a wallet has signed, on all networks, oldest first. It
// needs no node and takes no lock. A merge that only prepared a request is left out.
func Receipts(path string) ([]Record, error) {
	lines, _, err := readAllNetworks(path)
	records := make([]Record, len(lines))
	for i, l := range lines {
		records[i] = l.Record
	}
	return records, err
}

// readAllNetworks also returns the digests whose answer the user still awaits.
func readAllNetworks(path string) (lines []line, untold map[block.Digest]bool, err error) {
	key, err := ReadKey(path)
	if err != nil {
		return nil, nil, err
	}
	journals, err := journalPaths(path, key.Address())
	if err != nil {
		return nil, nil, err
	}
	untold = map[block.Digest]bool{}
	for _, path := range journals {
		// A transaction is in the history before it leaves the journal, so this order misses none.
		j, err := readJournal(path)
		if err != nil {
			return nil, nil, err
		}
		h, err := readHistory(historyPath(path))
		if err != nil {
			return nil, nil, err
		}
		if e := j.Pending; e != nil && !e.Told {
			l, _ := h.of(e)
			h.set(l)
			untold[l.Digest] = true
		}
		lines = append(lines, h.lines...)
	}
	if len(journals) > 1 {
		slices.SortStableFunc(lines, func(a, b line) int { return a.Time.Compare(b.Time) })
	}
	return lines, untold, nil
}

// journalPaths returns a name for each network on which a key has a journal or a history.
func journalPaths(keyPath string, owner block.Address) (paths []string, _ error) {
	keyPath, err := filepath.EvalSymlinks(keyPath)
	if err != nil {
		return nil, err
	}
	dir, prefix := filepath.Split(journalPrefix(keyPath, owner))
	files, err := os.ReadDir(cmp.Or(dir, "."))
	for _, file := range files {
		name, suffix := file.Name(), filepath.Ext(file.Name())
		if strings.HasPrefix(name, prefix) && (suffix == journalSuffix || suffix == historySuffix) {
			paths = append(paths, dir+strings.TrimSuffix(name, suffix)+journalSuffix)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths), err
}
