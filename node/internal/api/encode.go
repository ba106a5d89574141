package api

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/http"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// chunkBytes is how much output is gathered for one write.
const chunkBytes = 64 << 10

// commitWriter encodes commits onto a response. It holds a chunk and one
// transaction, however large the commit, and allocates nothing for each.
type commitWriter struct {
	reply replier
	w     http.ResponseWriter
	// prefix is the most data to send of one transaction.
	prefix  int
	buf     []byte
	written int
	// err is the first failed write. Nothing is sent after it.
	err error
}

// json adds a commit as the JSON of a client.Commit.
func (c *commitWriter) json(d *block.Delivery) {
	c.buf = fmt.Appendf(c.buf, `{"index":%d,"epoch":%d,"digest":"%s","timestamp_ms":%d,"transactions":[`, d.Index, d.Epoch, d.Digest, d.Timestamp)
	separator := ""
	for tx := range d.Data() {
		c.text(separator)
		c.text(`{"digest":"`)
		c.buf = hex.AppendEncode(c.buf, tx.Digest[:])
		c.text(`","data":"`)
		c.buf = base64.StdEncoding.AppendEncode(c.buf, c.data(tx))
		c.text(`"}`)
		separator = ","
		if !c.spill() {
			return
		}
	}
	c.text("]")
	c.checkpointJSON(d)
	c.text("}")
	c.spill()
}

// line adds a commit as a line of NDJSON.
func (c *commitWriter) line(d *block.Delivery) {
	c.json(d)
	c.text("\n")
}

// frame adds a commit in the binary form.
func (c *commitWriter) frame(d *block.Delivery) {
	var count uint32
	size := c.checkpointSize(d)
	for tx := range d.Data() {
		count++
		size += uint64(len(tx.Digest) + 4 + len(c.data(tx)))
	}
	c.buf = binary.BigEndian.AppendUint64(c.buf, uint64(d.Index))
	c.buf = binary.BigEndian.AppendUint64(c.buf, uint64(d.Epoch))
	c.buf = binary.BigEndian.AppendUint64(c.buf, uint64(d.Timestamp))
	c.buf = append(c.buf, d.Digest[:]...)
	c.buf = binary.BigEndian.AppendUint32(c.buf, count)
	c.buf = binary.BigEndian.AppendUint64(c.buf, size)
	for tx := range d.Data() {
		data := c.data(tx)
		c.buf = append(c.buf, tx.Digest[:]...)
		c.buf = binary.BigEndian.AppendUint32(c.buf, uint32(len(data)))
		c.buf = append(c.buf, data...)
		if !c.spill() {
			return
		}
	}
	c.checkpointFrame(d)
	c.spill()
}

func (c *commitWriter) data(tx block.Tx) []byte {
	payload := tx.Payload()
	return payload[:min(len(payload), c.prefix)]
}

func (c *commitWriter) text(s string) { c.buf = append(c.buf, s...) }

// size returns the length of the response so far.
func (c *commitWriter) size() int { return c.written + len(c.buf) }

// spill writes the buffer if it is full, and reports whether to go on.
func (c *commitWriter) spill() bool {
	if len(c.buf) >= chunkBytes {
		c.write()
	}
	return c.err == nil
}

func (c *commitWriter) write() {
	if c.err == nil {
		c.reply.renewDeadline(c.w)
		_, c.err = c.w.Write(c.buf)
	}
	c.written += len(c.buf)
	c.buf = c.buf[:0]
}

// flush sends everything so far to the client.
func (c *commitWriter) flush() {
	c.write()
	if c.err == nil {
		c.err = http.NewResponseController(c.w).Flush()
	}
}
