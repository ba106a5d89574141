package checkpoint

import (
	"encoding/binary"
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

// change is how far the epoch change has come. It is judged commit by commit,
// and stored with each commit that moves it.
type change struct {
	opened  block.Timestamp // of the first commit that has a time of its own
	closing bool
	stopped block.Tally // the authors of delivered blocks with the epoch-change bit
}

// Closing reports whether the epoch change has started.
func (c *Checkpointer) Closing() bool { return c.change.closing }

// Ended reports whether the epoch's last commit has been made.
func (c *Checkpointer) Ended() bool { return c.change.stopped.Quorum(c.committee) }

// followChange moves the epoch change on. The machine says when it starts, and
// the epoch ends with the commit that completes a quorum of epoch-change bits.
func (c *Checkpointer) followChange(record *block.Record, blocks []block.Verified) {
	now := &c.change
	before := *now
	// A leader of round 1 has no clocks behind it, so its time may be long past.
	if now.opened == 0 && record.Leader.Round > 1 {
		now.opened = record.Timestamp
	}
	if now.opened != 0 && !now.closing {
		now.closing = c.ledger.Closes(record, now.opened)
	}
	for _, b := range blocks {
		if b.EpochChange {
			now.stopped.Add(c.committee, b.Author)
		}
	}
	if *now != before {
		c.store.Put(kv.KeyEpoch, now.encode(c.committee))
	}
	if c.Ended() {
		kv.Clear(c.store, kv.PrefixReplay+kv.Number(record.Epoch))
		record.End = c.ledger.End(record, now.opened)
		kv.Clear(c.store, kv.PrefixHeld)
		kv.Clear(c.store, kv.PrefixRivals)
	}
}

// The stored form is the epoch, the opening time, the closing flag and the
// stopped authors. One of an earlier epoch counts as none.
func (c *change) encode(committee *block.Committee) []byte {
	raw := append([]byte(kv.Number(committee.Epoch())+kv.Number(c.opened)), 0)
	if c.closing {
		raw[len(raw)-1] = 1
	}
	for a := range block.Author(committee.Size()) {
		if c.stopped.Has(a) {
			raw = append(raw, byte(a))
		}
	}
	return raw
}

func (c *change) load(store kv.Store, committee *block.Committee) error {
	raw, err := store.Get(kv.KeyEpoch)
	switch {
	case errors.Is(err, kv.ErrNotFound):
		return nil
	case err != nil:
		return err
	case len(raw) < 17:
		return errors.New("the state of the epoch change is cut short")
	case block.Epoch(binary.BigEndian.Uint64(raw)) != committee.Epoch():
		return nil
	}
	*c = change{opened: block.Timestamp(binary.BigEndian.Uint64(raw[8:])), closing: raw[16] == 1}
	for _, a := range raw[17:] {
		if int(a) >= committee.Size() {
			return errors.New("the state of the epoch change does not fit the committee")
		}
		c.stopped.Add(committee, block.Author(a))
	}
	return nil
}
