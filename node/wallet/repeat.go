package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

const maxIDBytes = 256

// CheckID refuses what cannot be the ID of a request. An ID is taken exactly as
// it is, so it may hold nothing by which two could differ unseen.
func CheckID(id string) error {
	hidden := strings.ContainsFunc(id, func(r rune) bool { return !unicode.IsPrint(r) })
	if id == "" || len(id) > maxIDBytes || !utf8.ValidString(id) || hidden || id != strings.TrimSpace(id) {
		return fmt.Errorf("an ID is 1 to %d bytes of printable text, with no space at either end, such as order-17", maxIDBytes)
	}
	return nil
}

// Once makes one request of the wallet, such as a [Wallet.Send], under an ID. The
// wallet signs at most one transaction for each ID on a network. A repeat gets
// the outcome of that one, and another request with the ID gets [ErrIDReused].
func (w *Wallet) Once(id string, request func() (Receipt, error)) (Receipt, error) {
	if err := CheckID(id); err != nil {
		return Receipt{}, err
	}
	if w.isSeed(id) {
		return Receipt{}, errOwnSeed
	}
	w.id = id
	defer func() { w.id = "" }()
	return request()
}

var errOwnSeed = errors.New("that is this wallet's private key, which nobody may see: \"mysticeti wallet address\" prints its address")

func (w *Wallet) isSeed(text string) bool {
	seed, err := block.ParseDigest(text)
	return err == nil && ledger.NewKey(seed).Address() == w.key.Address()
}

// earlier returns the transaction of which a request is a repeat, if there is one.
//
// That is the one with its ID. Failing that, it is an equal request whose answer
// the user never got, unless their IDs tell the two apart. A merge pays nobody,
// so one whose outcome stays unknown does not hold up the next.
func (w *Wallet) earlier(r request) (line, bool) {
	found := w.history.where(func(l line) bool { return w.id != "" && l.ID == w.id })
	if len(found) == 0 {
		found = w.history.where(func(l line) bool {
			unanswered := w.untold[l.Digest] || l.Status == Unknown && !l.Dismissed && w.id == "" && r.op != ledger.Op(ledger.Merge{})
			return l.What == r.what && unanswered && (w.id == "" || l.ID == "")
		})
	}
	if len(found) == 0 {
		return line{}, false
	}
	return found[len(found)-1], true
}

// repeat answers a request with the outcome of an earlier one, and signs nothing.
func (w *Wallet) repeat(ctx context.Context, r request, l line) (Receipt, error) {
	if l.What != r.what {
		return Receipt{}, fmt.Errorf("%w, the %s, which is transaction %s: give each request an ID of its own", ErrIDReused, l.What, l.Digest)
	}
	if w.offline != nil {
		return w.recall(l)
	}
	if l.ID == "" && w.id != "" {
		l.ID = w.id
		if err := w.history.put(l); err != nil {
			return Receipt{}, l.unfinished(err)
		}
	}
	receipt, err := w.resume(ctx, l)
	if err == nil && w.id == "" {
		w.note("The earlier, interrupted %s went through. It was not made again: repeat the command if you want a second one.", l.What)
	} else if err == nil {
		w.note("The %s with this ID went through earlier. It was not made again.", l.What)
	}
	return receipt, err
}

func (w *Wallet) resume(ctx context.Context, l line) (Receipt, error) {
	switch e := w.journal.Pending; {
	case e != nil && e.digest() == l.Digest:
		return w.conclude(ctx, true)
	case l.Status.open():
		return w.reopen(ctx, l)
	}
	return l.answer(true)
}

// Finish completes an interrupted transaction, asks every node about those whose
// outcome is unknown, and signs nothing. It fails while any outcome is unknown.
// If there are several, it returns that of the latest, and notes the others.
func (w *Wallet) Finish(ctx context.Context) (Receipt, error) {
	open := w.history.where(func(l line) bool { return w.untold[l.Digest] || l.Status.open() && !l.Dismissed })
	switch {
	case w.offline != nil && len(open) == 0:
		return Receipt{}, w.offline
	case w.offline != nil:
		return Receipt{}, open[len(open)-1].unfinished(w.offline)
	case len(open) == 0:
		return Receipt{}, fmt.Errorf("%w: no transaction is unfinished on this network", ErrNothingToDo)
	}
	var receipt Receipt
	var result error
	for i, l := range slices.Backward(open) {
		r, err := w.resume(ctx, l)
		if i == len(open)-1 || errors.As(err, new(Unfinished)) && !errors.As(result, new(Unfinished)) {
			receipt, result = r, err
		}
	}
	for _, l := range open {
		if l = w.history.lines[w.history.at[l.Digest]]; len(open) > 1 && l.Status != Pending {
			w.note("%s", l.describe())
		}
	}
	if result != nil && len(open) > 1 {
		return Receipt{}, errors.Join(result, w.Acknowledge())
	}
	return receipt, result
}

// Latest returns the last transaction that the wallet has signed for its network.
func (w *Wallet) Latest() (_ Record, found bool) {
	if len(w.history.lines) == 0 {
		return Record{}, false
	}
	return w.history.lines[len(w.history.lines)-1].Record, true
}

// Dismiss stops asking about a transaction whose outcome is [Unknown], so that an
// equal request is signed anew. The record stays, and so does the use of its ID.
func (w *Wallet) Dismiss(digest block.Digest) (Record, error) {
	found := w.history.where(func(l line) bool { return l.Digest == digest && l.Status == Unknown })
	if w.offline != nil {
		return Record{}, w.offline
	}
	if len(found) == 0 {
		return Record{}, errors.New("no transaction with that digest has the status unknown on this network: see \"mysticeti wallet receipts\"")
	}
	l := found[0]
	l.Dismissed = true
	return l.Record, w.history.put(l)
}

// Recall returns a wallet for when [Open] has failed with cause. It signs and
// writes nothing. A request that repeats an earlier one gets what the files say
// of that one, so that a dead node cannot make it look unpaid. Any other gets cause.
func Recall(path string, cause error) (*Wallet, error) {
	lines, untold, err := readAllNetworks(path)
	if err != nil {
		return nil, err
	}
	key, err := ReadKey(path)
	return &Wallet{key: key, offline: cause, history: history{lines: lines}, untold: untold}, err
}

// recall gives a stored outcome only to a request with an ID, and only if it
// cannot be that of another network than the one that is meant.
func (w *Wallet) recall(l line) (Receipt, error) {
	elsewhere := w.history.where(func(other line) bool { return other.Network != l.Network })
	if l.Status.open() || l.ID == "" || w.id == "" || len(elsewhere) > 0 {
		return Receipt{}, l.unfinished(w.offline)
	}
	return l.answer(true)
}

// reconcile makes the history agree with the journal, which is written first,
// and which the first release or the user may have changed since.
func (w *Wallet) reconcile() error {
	pending := w.history.where(func(l line) bool { return l.Status == Pending })
	if w.journal.Pending == nil && len(pending) > 0 {
		// It may still run, so nothing else may be signed for its coins.
		if err := w.record(journal{w.journal.Settled, pending[len(pending)-1].Signed}); err != nil {
			return err
		}
	}
	e := w.journal.Pending
	if e == nil {
		return nil
	}
	l, known := w.history.of(e)
	if !known && !e.Told {
		return w.history.put(l)
	}
	return nil
}
