package tracker

import (
	"errors"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// Validators do not tell a follower what they drop. So it looks at a pending
// transaction's inputs again every reviewAfter, and gives up after maxReviews.
const (
	reviewAfter = 10 * time.Second
	maxReviews  = 6
)

// The reasons for which the tracker itself gives a transaction up. It may still run.
var (
	errUnanswered = errors.New("no validator has executed the transaction in time: submit it again, to a validator if you can")
	errSkipped    = errors.New("this node skipped to a snapshot, and does not know what became of the transaction: submit it again")
)

// forwarded is a transaction that a follower has accepted.
type forwarded struct {
	intent  *block.Intent
	due     time.Time
	reviews int
}

// verdict is what the checkpoints say about a transaction.
type verdict struct {
	ran bool  // though its result may be pruned
	err error // why its inputs are of no use
}

// judge reads one moment of the store, so that a transaction is never taken
// for the rival that spent its own inputs.
func (t *Tracker) judge(intents []*block.Intent, checkInputs bool) ([]verdict, error) {
	verdicts := make([]verdict, len(intents))
	return verdicts, t.read(func() (err error) {
		disk := t.cfg.Store.Snapshot()
		defer func() { err = errors.Join(err, disk.Close()) }()
		for i, intent := range intents {
			if len(intent.Owned) > 0 && !checkInputs {
				continue // the watch has looked for its receipt, and it leaves no other trace
			}
			v := &verdicts[i]
			v.ran, err = fpc.Replayed(disk, intent)
			if err == nil && !v.ran {
				v.err, err = inputFault(disk, intent)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// inputFault prefers a fault that is certain to a missing input, which may yet come.
func inputFault(disk fpc.Reader, intent *block.Intent) (fault, err error) {
	for _, in := range intent.Owned {
		switch o, err := fpc.ReadObject(disk, in.ID); {
		case err != nil && !errors.Is(err, fpc.ErrNotFound):
			return nil, err
		case err != nil || o.Version < in.Version:
			fault = fpc.ErrNoInput
		case o.Version > in.Version:
			return fpc.ErrSpent, nil
		case o.Shared || o.Owner != intent.Sender:
			return fpc.ErrNotOwner, nil
		}
	}
	return fault, nil
}

// Review drops the forwarded transactions that will not run. One goroutine
// should call it about once a second.
func (t *Tracker) Review(now time.Time) error {
	for {
		due, intents := t.takeDue(now)
		if len(due) == 0 {
			return nil
		}
		verdicts, err := t.judge(intents, true)
		if err != nil {
			return err
		}
		t.mu.Lock()
		for i, f := range due {
			switch e := t.entries[f.intent.ID]; {
			case e == nil || e.Stage != client.Pending || verdicts[i].ran:
			case verdicts[i].err != nil:
				t.drop(e, verdicts[i].err)
			case f.reviews+1 == maxReviews:
				t.drop(e, errUnanswered)
			default:
				t.forwarded = append(t.forwarded, forwarded{f.intent, now.Add(reviewAfter), f.reviews + 1})
			}
		}
		t.mu.Unlock()
	}
}

// takeDue takes few enough that the writer does not wait long for the lock.
func (t *Tracker) takeDue(now time.Time) (due []forwarded, intents []*block.Intent) {
	const most = 1024
	t.mu.Lock()
	defer t.mu.Unlock()
	for len(t.forwarded) > 0 && len(due) < most && !now.Before(t.forwarded[0].due) {
		f := t.forwarded[0]
		t.forwarded[0], t.forwarded = forwarded{}, t.forwarded[1:]
		if e := t.entries[f.intent.ID]; e != nil && e.Stage == client.Pending {
			due, intents = append(due, f), append(intents, f.intent)
		}
	}
	return due, intents
}

// skip settles every entry once a snapshot has replaced the state. What was
// final is in one of the skipped checkpoints; of the rest nothing is known.
func (t *Tracker) skip() {
	for _, e := range t.entries {
		switch e.Stage {
		case client.Final:
			t.checkpoint(e, e.Result, 0)
		case client.Pending, client.Executed:
			e.Result = nil
			t.drop(e, errSkipped)
		default:
		}
	}
}
