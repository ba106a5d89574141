package api

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// checkpointJSON adds the fields of a client.Commit that follow its transactions.
func (c *commitWriter) checkpointJSON(d *block.Delivery) {
	c.text(`,"results":[`)
	for i, r := range d.Results {
		if i > 0 {
			c.text(",")
		}
		c.value(withLists(r))
		if !c.spill() {
			return
		}
	}
	c.text("]")
	if d.End != nil {
		c.buf = fmt.Appendf(c.buf, `,"state_digest":"%s","next_committee":`, d.End.State)
		c.value(d.End.Committee)
	}
}

// withLists returns a copy whose empty lists encode as [], not as null.
func withLists(r *block.Result) *block.Result {
	return &block.Result{Tx: r.Tx, Failure: r.Failure, Spent: append([]block.Input{}, r.Spent...), Outputs: append([]block.Object{}, r.Outputs...)}
}

func (c *commitWriter) value(v any) {
	raw, err := json.Marshal(v)
	c.buf = append(c.buf, raw...)
	if c.err == nil {
		c.err = err
	}
}

// checkpointSize returns the length of what checkpointFrame adds.
func (c *commitWriter) checkpointSize(d *block.Delivery) uint64 {
	start := len(c.buf)
	size := len(appendEpochEnd(nil, d))
	for _, r := range d.Results {
		c.buf = r.AppendTo(c.buf)
		size, c.buf = size+len(c.buf)-start, c.buf[:start]
	}
	return uint64(size)
}

// checkpointFrame adds what follows the transactions in the binary form.
func (c *commitWriter) checkpointFrame(d *block.Delivery) {
	c.buf = appendEpochEnd(c.buf, d)
	for _, r := range d.Results {
		c.buf = r.AppendTo(c.buf)
		if !c.spill() {
			return
		}
	}
}

// appendEpochEnd adds nothing for a commit of data alone.
func appendEpochEnd(buf []byte, d *block.Delivery) []byte {
	switch {
	case d.End == nil && len(d.Results) == 0:
		return buf
	case d.End == nil:
		return append(buf, 0, 0)
	}
	buf = append(binary.BigEndian.AppendUint16(buf, uint16(len(d.End.Committee))), d.End.State[:]...)
	for _, m := range d.End.Committee {
		key, err := block.PublicKey(m.ID)
		if err != nil {
			panic(err) // a sealed record has valid members
		}
		buf = binary.BigEndian.AppendUint64(append(buf, key[:]...), uint64(m.Stake))
	}
	return buf
}
