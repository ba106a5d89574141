package fpc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// change is how far the epoch change has come. It is judged commit by commit,
// and stored with each commit that moves it.
type change struct {
	opened  block.Timestamp // of the first commit that has a time of its own
	closing bool
	stopped block.Tally // the authors of delivered blocks with the epoch-change bit
}

// Closing reports whether the epoch change has started. From then on our blocks
// carry the epoch-change bit, and no transactions or votes.
func (e *Engine) Closing() bool { return e.change.closing }

// Ended reports whether the epoch's last commit has been made.
func (e *Engine) Ended() bool { return e.change.stopped.Quorum(e.Committee) }

// followChange reports whether a commit is the epoch's last.
func (e *Engine) followChange(record *block.Record, blocks []block.Verified) bool {
	c := &e.change
	before := *c
	// A leader of round 1 has no clocks behind it, so its time may be long past.
	if c.opened == 0 && record.Leader.Round > 1 {
		c.opened = record.Timestamp
	}
	c.closing = c.closing || c.opened != 0 && e.Machine.Closes(e.view(record))
	for _, b := range blocks {
		if b.EpochChange {
			c.stopped.Add(e.Committee, b.Author)
		}
	}
	if *c != before {
		e.State.Put(keyEpoch, e.encodeChange())
	}
	return e.Ended()
}

func (e *Engine) view(record *block.Record) EpochView {
	opened, now := e.change.opened, record.Timestamp // a commit's time never runs backwards
	return EpochView{Committee: e.Committee, Opened: opened, Now: now, Due: uint64(now-opened) >= e.EpochMillis, Object: e.State.object}
}

// finish ends the epoch in its last record. It drops overlay and locks, and
// returns our transactions that carry over.
func (e *Engine) finish(record *block.Record) []block.Tx {
	members := e.Machine.NextCommittee(e.view(record))
	if _, err := block.NewCommittee(e.Committee.Network(), record.Epoch+1, members); err != nil {
		members = e.Committee.Members()
	}
	e.State.clear(prefixReplay + number(record.Epoch))
	record.End = &block.EpochEnd{Committee: members, State: e.State.snapshot(record.Epoch)}

	again := append(e.expire(func(block.Round) bool { return true }), e.Withdraw()...)
	var reverted []Notice
	for id, t := range e.txs {
		if t.result != nil && !t.done {
			reverted = append(reverted, Notice{Tx: id, Stage: Reverted})
		}
	}
	slices.SortFunc(reverted, func(a, b Notice) int { return bytes.Compare(a.Tx[:], b.Tx[:]) })
	e.notices = append(e.notices, reverted...)
	e.State.clear(prefixLock)
	e.State.clear(prefixHeld)
	return again
}

// The stored form is the epoch, the opening time, the closing flag and the
// stopped authors. One of an earlier epoch counts as none.
func (e *Engine) encodeChange() []byte {
	raw := append([]byte(number(e.Committee.Epoch())+number(e.change.opened)), 0)
	if e.change.closing {
		raw[len(raw)-1] = 1
	}
	for a := range block.Author(e.Committee.Size()) {
		if e.change.stopped.Has(a) {
			raw = append(raw, byte(a))
		}
	}
	return raw
}

func (e *Engine) loadChange() error {
	raw, err := e.State.Get(keyEpoch)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil
	case err != nil:
		return err
	case len(raw) < 17:
		return errors.New("the state of the epoch change is cut short")
	case block.Epoch(binary.BigEndian.Uint64(raw)) != e.Committee.Epoch():
		return nil
	}
	e.change = change{opened: block.Timestamp(binary.BigEndian.Uint64(raw[8:])), closing: raw[16] == 1}
	for _, a := range raw[17:] {
		if int(a) >= e.Committee.Size() {
			return errors.New("the state of the epoch change does not fit the committee")
		}
		e.change.stopped.Add(e.Committee, block.Author(a))
	}
	return nil
}
