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
func (e *Engine) Ended() bool { return e.change.stopped.Quorum(e.committee) }

// followChange reports whether a commit is the epoch's last.
func (e *Engine) followChange(record *block.Record, blocks []block.Verified) bool {
	c := &e.change
	before := *c
	// A leader of round 1 has no clocks behind it, so its time may be long past.
	if c.opened == 0 && record.Leader.Round > 1 {
		c.opened = record.Timestamp
	}
	c.closing = c.closing || c.opened != 0 && e.machine.Closes(e.view(record))
	for _, b := range blocks {
		if b.EpochChange {
			c.stopped.Add(e.committee, b.Author)
		}
	}
	if *c != before {
		e.state.Put(keyEpoch, e.encodeChange())
	}
	return e.Ended()
}

func (e *Engine) view(record *block.Record) EpochView {
	opened, now := e.change.opened, record.Timestamp // a commit's time never runs backwards
	return EpochView{Committee: e.committee, Opened: opened, Now: now, Due: uint64(now-opened) >= e.epochMillis, Object: e.state.object}
}

// finish ends the epoch in its last record. It drops overlay and locks, and
// returns our transactions that carry over.
func (e *Engine) finish(record *block.Record) []block.Tx {
	members := e.machine.NextCommittee(e.view(record))
	if _, err := block.NewCommittee(e.committee.Network(), record.Epoch+1, members); err != nil {
		members = e.committee.Members()
	}
	e.state.clear(prefixReplay + number(record.Epoch))
	record.End = &block.EpochEnd{Committee: members, State: e.state.snapshot(record.Epoch)}

	again := append(e.expire(func(block.Round) bool { return true }), e.Withdraw()...)
	var reverted []Notice
	for id, t := range e.txs {
		if t.result != nil && !t.done {
			reverted = append(reverted, Notice{Tx: id, Stage: Reverted})
		}
	}
	slices.SortFunc(reverted, func(a, b Notice) int { return bytes.Compare(a.Tx[:], b.Tx[:]) })
	e.notices = append(e.notices, reverted...)
	e.state.clear(prefixLock)
	e.state.clear(prefixHeld)
	e.state.clear(prefixRivals)
	return again
}

// The stored form is the epoch, the opening time, the closing flag and the
// stopped authors. One of an earlier epoch counts as none.
func (e *Engine) encodeChange() []byte {
	raw := append([]byte(number(e.committee.Epoch())+number(e.change.opened)), 0)
	if e.change.closing {
		raw[len(raw)-1] = 1
	}
	for a := range block.Author(e.committee.Size()) {
		if e.change.stopped.Has(a) {
			raw = append(raw, byte(a))
		}
	}
	return raw
}

func (e *Engine) loadChange() error {
	raw, err := e.state.Get(keyEpoch)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil
	case err != nil:
		return err
	case len(raw) < 17:
		return errors.New("the state of the epoch change is cut short")
	case block.Epoch(binary.BigEndian.Uint64(raw)) != e.committee.Epoch():
		return nil
	}
	e.change = change{opened: block.Timestamp(binary.BigEndian.Uint64(raw[8:])), closing: raw[16] == 1}
	for _, a := range raw[17:] {
		if int(a) >= e.committee.Size() {
			return errors.New("the state of the epoch change does not fit the committee")
		}
		e.change.stopped.Add(e.committee, block.Author(a))
	}
	return nil
}
