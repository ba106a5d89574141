package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// inquiryPatience outlasts a validator's wait for a missing input.
const inquiryPatience = 15 * time.Second

// A node refuses a transaction that has run, and whose result it has pruned, with
// the same words as one that never ran. So a refusal shows at most that the
// transaction will not run from now on. Whether it did is a question for all nodes.

// finding is what one node says about a transaction.
type finding struct {
	// status is set if the node has it as executed, or further.
	status client.TxStatus
	// void is the refusal of a node that can vouch that it never ran.
	void error
}

func (f finding) final() bool { return reaches(f.status, client.Final) }

func reaches(s client.TxStatus, stage client.Stage) bool {
	return slices.Index(stages, s.Status) >= slices.Index(stages, stage)
}

// isOver reports whether a refusal shows that a transaction will not run from now on.
func isOver(e *entry, before client.Status, refusal error) bool {
	return errors.Is(refusal, client.ErrExpired) || errors.Is(refusal, client.ErrSpent) || errors.Is(refusal, client.ErrPruned) ||
		errors.Is(refusal, client.ErrNoInput) && before.Epoch > e.Epoch
}

// lacksInput reports whether a node has seen one of a transaction's coins spent.
// A validator waits longer for a coin that is gone than an attempt lasts, so among
// several nodes the wallet might never hear the refusal.
func (w *Wallet) lacksInput(ctx context.Context, e *entry, node Node, before client.Status) bool {
	tx, _ := ledger.Decode(e.Bytes) // It was checked when it was read.
	if len(tx.Coins) == 0 || !before.Ready || before.Epoch <= e.Epoch {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, pace.Patience)
	defer cancel()
	coins, err := node.Objects(ctx, tx.Sender)
	return err == nil && slices.ContainsFunc(tx.Coins, func(in block.Input) bool {
		return !slices.ContainsFunc(coins, func(coin block.Object) bool { return coin.Input == in })
	})
}

// canvass puts a question to all nodes at once. It returns the finding that says
// most, and stops early only for a final result.
func (w *Wallet) canvass(ctx context.Context, question func(context.Context, Node, client.Status) finding) (best finding) {
	ctx, cancel := context.WithTimeout(ctx, inquiryPatience)
	defer cancel()
	findings := make(chan finding)
	for _, node := range w.cfg.Nodes {
		go func() {
			var f finding
			// A node that fails has found nothing.
			_ = w.askOne(ctx, node, func(ctx context.Context, node Node, before client.Status) error {
				f = question(ctx, node, before)
				return nil
			})
			findings <- f
		}()
	}
	for range w.cfg.Nodes {
		switch f := <-findings; {
		case best.final():
		case f.final():
			best = f
			cancel()
		case f.status.Status != "", f.void != nil && best.status.Status == "":
			best = f
		}
	}
	return best
}

// inquire learns what can be learnt of a transaction that will not run from now on.
func (w *Wallet) inquire(ctx context.Context, e *entry) finding {
	return w.canvass(ctx, func(ctx context.Context, node Node, before client.Status) finding {
		if f := lookUp(ctx, e, node); f.status.Status != "" {
			return f
		}
		return disprove(ctx, e, node, before)
	})
}

func lookUp(ctx context.Context, e *entry, node Node) finding {
	status, err := node.Transaction(ctx, e.digest(), client.Pending)
	if err != nil || !reaches(status, client.Executed) {
		return finding{}
	}
	return finding{status: status}
}

// disprove asks one node to vouch that a transaction never ran. The node must
// itself have come to where it cannot run, have no result after that, and after
// that still have every commit since the signing.
func disprove(ctx context.Context, e *entry, node Node, before client.Status) finding {
	remembers := func(s client.Status) bool {
		return s.PeerID == before.PeerID && s.Syncing == "" && s.EarliestIndex != 0 && s.EarliestIndex <= e.Commit+1
	}
	if !remembers(before) {
		return finding{}
	}
	status, refusal := node.SubmitSigned(ctx, e.Bytes, client.Final)
	if refusal == nil {
		return finding{status: status}
	}
	if !isOver(e, before, refusal) || errors.Is(refusal, client.ErrPruned) {
		return finding{}
	}
	// Asking again exposes a proxy that spreads requests over several nodes.
	for range 3 {
		status, err := node.Transaction(ctx, e.digest(), client.Pending)
		if err == nil && reaches(status, client.Executed) {
			return finding{status: status}
		}
		if err != nil && !errors.Is(err, client.ErrNotFound) || status.Code == client.CodePruned {
			return finding{}
		}
		for range 2 {
			if after, err := node.Status(ctx); err != nil || !remembers(after) {
				return finding{}
			}
		}
	}
	return finding{void: refusal}
}

// after returns the line of a transaction that will not run from now on, after an inquiry.
func (l line) after(f finding) line {
	switch {
	case f.final():
		return l.ran(f.status)
	case f.void != nil:
		l.Status, l.Failure, l.Signed = Void, f.void.Error(), nil
	default:
		l.Status = Unknown
	}
	return l
}

// reopen asks all nodes again about an unknown outcome, and records what they say.
func (w *Wallet) reopen(ctx context.Context, l line) (Receipt, error) {
	l = l.after(w.inquire(ctx, l.Signed))
	if l.Status != Unknown {
		if err := w.history.put(l); err != nil {
			w.note("The next command will ask about transaction %s again: %v.", l.Digest, err)
		}
	}
	return l.answer(true)
}

// answer returns what the user is told about a line that is not pending.
func (l line) answer(resumed bool) (Receipt, error) {
	switch l.Status {
	case Final:
		return Receipt{*l.Result, resumed}, nil
	case Failed, Void:
		return Receipt{}, Unpaid{l.Record}
	default:
		return Receipt{}, l.unfinished(errUnknowable)
	}
}

func (l line) unfinished(cause error) Unfinished {
	return Unfinished{What: l.What, Cause: cause, Digest: l.Digest}
}

// describe is for a note about an earlier transaction.
func (l line) describe() string {
	if _, err := l.answer(true); err != nil {
		return fmt.Sprintf("About an earlier command: %v.", err)
	}
	return fmt.Sprintf("The earlier, interrupted %s went through, as transaction %s.", l.What, l.Digest)
}
