package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/failover"
)

// checkpointPatience is how long the answer for a final transaction is held
// back, in the hope of its checkpoint.
const checkpointPatience = 3 * time.Second

// ErrDead is the error for a transaction that can never run. The wallet has forgotten it.
var ErrDead = errors.New("can no longer run, and the node has no result for it")

var stages = []client.Stage{client.Executed, client.Final, client.Checkpointed}

// conclude takes the pending transaction to a receipt.
func (w *Wallet) conclude(ctx context.Context, resumed bool) (Receipt, error) {
	e, start, reported := w.journal.Pending, time.Now(), 0
	reached := func(s client.TxStatus) {
		for ; reported <= slices.Index(stages, s.Status); reported++ {
			if w.cfg.Reached != nil && s.Failure == "" {
				w.cfg.Reached(stages[reported], time.Since(start))
			}
		}
	}
	status, err := w.drive(ctx, stages[:2], reached)
	if err != nil {
		return Receipt{}, err
	}
	if status.Status != client.Checkpointed {
		ctx, cancel := context.WithTimeout(ctx, checkpointPatience)
		defer cancel()
		// Final cannot be undone, so a failure here is left to the next run.
		_ = w.askOne(ctx, w.nodes.Current(), func(ctx context.Context, node Node, _ client.Status) error {
			later, err := node.Transaction(ctx, e.digest(), client.Checkpointed)
			if err == nil && later.Status == client.Checkpointed {
				status = later
				reached(status)
			}
			return err
		})
	}
	w.shown = &status
	if status.Failure != "" {
		return Receipt{}, errors.Join(fmt.Errorf("the %s failed: %s", e.What, status.Failure), w.Acknowledge())
	}
	return Receipt{status, resumed}, nil
}

// clear empties the journal, so that something new can be signed. The user
// hears of an outcome before it is forgotten.
func (w *Wallet) clear(ctx context.Context) error {
	e := w.journal.Pending
	if e == nil {
		return nil
	}
	status, err := w.drive(ctx, stages[2:], func(client.TxStatus) {})
	switch {
	case errors.Is(err, ErrDead):
		if !e.Told {
			w.note("%v.", err)
		}
		return nil
	case err != nil:
		return fmt.Errorf("an earlier transaction must finish first: %w", err)
	case status.Failure != "":
		w.note("The earlier %s failed: %s.", e.What, status.Failure)
	case !e.Told:
		w.note("The earlier, interrupted %s went through, as transaction %s.", e.What, e.digest())
	}
	w.shown = &status
	return w.Acknowledge()
}

// drive sends the pending bytes, through one node after another, until they
// have passed some stages. It forgets them only if they are dead.
func (w *Wallet) drive(ctx context.Context, goals []client.Stage, reached func(client.TxStatus)) (client.TxStatus, error) {
	e := w.journal.Pending
	var status client.TxStatus
	err := w.ask(ctx, func(ctx context.Context, node Node, before client.Status) (err error) {
		status, err = node.SubmitSigned(ctx, e.Bytes, goals[0])
		for i := 0; err == nil; i++ {
			reached(status)
			switch at := slices.Index(stages, status.Status); {
			case at >= slices.Index(stages, goals[len(goals)-1]):
				return nil
			case at < slices.Index(stages, goals[i]):
				return fmt.Errorf("it is still %s", status.Status)
			}
			status, err = node.Transaction(ctx, e.digest(), goals[i+1])
		}
		return w.judge(ctx, node, before, err)
	})
	switch {
	case err == nil:
		return status, nil
	case errors.Is(err, ErrDead):
		return status, errors.Join(fmt.Errorf("the %s %w: check the balance before you ask for it again", e.What, err), w.record(journal{Settled: w.journal.Settled}))
	case w.journalPath == "":
		return status, fmt.Errorf("transaction %s is not final, and may still run: %w", e.digest(), err)
	}
	return status, Unfinished{e.What, err}
}

// Unfinished is the error for a transaction that is signed, and may still run.
type Unfinished struct {
	What  string
	Cause error
}

func (u Unfinished) Error() string {
	return fmt.Sprintf("the %s is not finished (%v): it may still go through; repeat the command or run \"mysticeti wallet finish\", which never pays twice", u.What, u.Cause)
}

// Unwrap hides a cancellation, which callers report as a bare "interrupted".
func (u Unfinished) Unwrap() error {
	if errors.Is(u.Cause, context.Canceled) {
		return nil
	}
	return u.Cause
}

// judge decides whether a node's refusal proves that the pending transaction is dead.
func (w *Wallet) judge(ctx context.Context, node Node, before client.Status, refusal error) error {
	e := w.journal.Pending
	switch {
	case errors.Is(refusal, client.ErrConflict):
		return failover.Verdict(refusal) // either may still win, so we keep ours
	case errors.Is(refusal, client.ErrExpired), errors.Is(refusal, client.ErrSpent), errors.Is(refusal, client.ErrPruned):
	case errors.Is(refusal, client.ErrNoInput) && before.Epoch > e.Epoch:
	default:
		return refusal
	}
	// The transaction itself may be what spent the input, or have run before it expired.
	status, err := node.Transaction(ctx, e.digest(), client.Pending)
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	if err == nil && slices.Contains(stages, status.Status) {
		return refusal
	}
	return failover.Verdict(fmt.Errorf("%w: %w", ErrDead, refusal))
}
