package wallet

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/failover"
)

// checkpointPatience is how long the answer for a final transaction is held
// back, in the hope of its checkpoint.
const checkpointPatience = 3 * time.Second

var stages = []client.Stage{client.Executed, client.Final, client.Checkpointed}

// conclude takes the pending transaction to a receipt.
func (w *Wallet) conclude(ctx context.Context, resumed bool) (Receipt, error) {
	e := w.journal.Pending
	l, _ := w.history.of(e)
	if l.Result == nil {
		var err error
		l, err = w.finalize(ctx, e)
		if err != nil {
			return Receipt{}, err
		}
	}
	if l.Result == nil {
		return l.answer(resumed)
	}
	w.shown = &l
	// The outcome stands though this fails, and the journal keeps the transaction then.
	_ = w.remember(l)
	if l.Status == Failed {
		return Receipt{}, errors.Join(Unpaid{l.Record}, w.Acknowledge())
	}
	return l.answer(resumed)
}

// finalize drives the pending transaction to finality, and reports each stage.
func (w *Wallet) finalize(ctx context.Context, e *entry) (line, error) {
	start, reported := time.Now(), 0
	reached := func(s client.TxStatus) {
		for ; reported < len(stages) && reaches(s, stages[reported]); reported++ {
			if w.cfg.Reached != nil && s.Failure == "" {
				w.cfg.Reached(stages[reported], time.Since(start))
			}
		}
	}
	l, err := w.drive(ctx, stages[:2], reached)
	if err != nil || l.Result == nil || l.Result.Status == client.Checkpointed {
		return l, err
	}
	// A kill during the wait must not lose what is known. A failure is left to conclude.
	_ = w.remember(l)
	ctx, cancel := context.WithTimeout(ctx, checkpointPatience)
	defer cancel()
	// Final cannot be undone, so a failure here is left to the next run.
	_ = w.askOne(ctx, w.nodes.Current(), func(ctx context.Context, node Node, _ client.Status) error {
		later, err := node.Transaction(ctx, e.digest(), client.Checkpointed)
		if err == nil && later.Status == client.Checkpointed {
			l = l.ran(later)
			reached(later)
		}
		return err
	})
	return l, nil
}

// clear empties the journal, so that something new can be signed. The user
// hears of an outcome before it leaves the journal.
func (w *Wallet) clear(ctx context.Context) error {
	e := w.journal.Pending
	if e == nil {
		return nil
	}
	l, err := w.drive(ctx, stages[2:], func(client.TxStatus) {})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBlocked, err)
	}
	if !e.Told {
		w.note("%s", l.describe())
	}
	if w.journal.Pending == nil {
		return nil
	}
	w.shown = &l
	return w.Acknowledge()
}

// drive sends the pending bytes, through one node after another, until they
// have passed some stages, or will not run from now on. In that case they leave
// the journal. The only error is an [Unfinished].
func (w *Wallet) drive(ctx context.Context, goals []client.Stage, reached func(client.TxStatus)) (line, error) {
	e, goal := w.journal.Pending, goals[len(goals)-1]
	l, _ := w.history.of(e)
	var over bool
	var seen client.Status
	err := w.ask(ctx, func(attempt context.Context, node Node, before client.Status) error {
		status, err := advance(attempt, node, e, goals, reached)
		if err == nil {
			l = l.ran(status)
			return nil
		}
		// An inquiry has its own time, since it may have to wait for other nodes.
		var f finding
		ended, conflict := isOver(e, before, err), errors.Is(err, client.ErrConflict)
		if errors.Is(err, context.DeadlineExceeded) {
			ended = w.lacksInput(ctx, e, node, before)
		}
		if ended {
			f = w.inquire(ctx, e)
		} else if conflict {
			f = w.canvass(ctx, func(ctx context.Context, node Node, _ client.Status) finding { return lookUp(ctx, e, node) })
		}
		switch {
		case reaches(f.status, goal):
			reached(f.status)
			l = l.ran(f.status)
			return nil
		case f.status.Status != "", ctx.Err() != nil:
			return err // A node has it and will see it through, or not all were heard.
		case conflict:
			return failover.Verdict(err) // Either may still win, so we keep ours.
		case ended:
			over, seen = true, before
			if l.Status.open() { // What was known once stays so, whoever has forgotten it.
				l = l.after(f)
			}
			return nil
		}
		return err
	})
	if err == nil && over {
		err = w.retire(l, seen)
	}
	if err != nil {
		return l, w.unfinished(l, err)
	}
	return l, nil
}

// advance takes a transaction through some stages at one node.
func advance(ctx context.Context, node Node, e *entry, goals []client.Stage, reached func(client.TxStatus)) (client.TxStatus, error) {
	status, err := node.SubmitSigned(ctx, e.Bytes, goals[0])
	for i := 0; err == nil; i++ {
		reached(status)
		if reaches(status, goals[len(goals)-1]) {
			return status, nil
		}
		if !reaches(status, goals[i]) {
			return status, fmt.Errorf("it is still %s", status.Status)
		}
		status, err = node.Transaction(ctx, e.digest(), goals[i+1])
	}
	return status, err
}

// retire takes a transaction that will not run any more out of the journal. If
// it may have run, a node that is behind the one that refused it could still
// offer its coins.
func (w *Wallet) retire(l line, refuser client.Status) error {
	// The first release noted only that the user has had the answer, which is not to be taken back.
	if l.Status != Unknown || !w.journal.Pending.Told {
		if err := w.remember(l); err != nil {
			return err
		}
	}
	return w.record(journal{Settled: max(w.journal.Settled, refuser.CommitIndex)})
}

// remember puts the pending transaction's line into the history, unless that has it.
func (w *Wallet) remember(l line) error {
	old, known := w.history.of(w.journal.Pending)
	if l.What == preparation || known && old.Record == l.Record {
		return nil
	}
	return w.history.put(l)
}

func (w *Wallet) unfinished(l line, cause error) Unfinished {
	u := l.unfinished(cause)
	u.unsaved = w.journalPath == ""
	return u
}
