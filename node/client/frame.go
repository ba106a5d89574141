package client

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// A frame's header is index, epoch, timestamp, digest, the number of
	// transactions, and their size.
	frameHeaderBytes = 8 + 8 + 8 + 32 + 4 + 8
	// A transaction's header is its digest and the length of its data.
	txHeaderBytes = 32 + 4
	// trustedBytes is how much we allocate on the word of a header alone.
	trustedBytes = 4 << 20
)

// frameDecoder reads the commits of a binary stream.
type frameDecoder struct {
	reuse bool
	body  []byte
	txs   []Transaction
}

// read returns the next commit. Its transactions are slices of one buffer.
func (d *frameDecoder) read(r io.Reader) (Commit, error) {
	var header [frameHeaderBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return Commit{}, err
	}
	count, size := uint64(binary.BigEndian.Uint32(header[56:])), binary.BigEndian.Uint64(header[60:])
	if size > maxAnswerBytes || count*txHeaderBytes > size {
		return Commit{}, fmt.Errorf("%w: a commit of %d transactions in %d bytes", ErrProtocol, count, size)
	}
	if !d.reuse {
		d.body, d.txs = nil, []Transaction{}
	}
	if err := d.readBody(r, int(size)); err != nil {
		return Commit{}, err
	}
	if err := d.splitBody(int(count)); err != nil {
		return Commit{}, err
	}
	return Commit{
		Index:        block.Index(binary.BigEndian.Uint64(header[0:])),
		Epoch:        block.Epoch(binary.BigEndian.Uint64(header[8:])),
		Timestamp:    block.Timestamp(binary.BigEndian.Uint64(header[16:])),
		Digest:       block.Digest(header[24:56]),
		Transactions: orEmpty(d.txs),
	}, nil
}

func (d *frameDecoder) readBody(r io.Reader, size int) error {
	for d.body = d.body[:0]; len(d.body) < size; {
		have := len(d.body)
		more := min(size-have, max(have, trustedBytes))
		d.body = slices.Grow(d.body, more)[:have+more]
		if _, err := io.ReadFull(r, d.body[have:]); err != nil {
			return err
		}
	}
	return nil
}

func (d *frameDecoder) splitBody(count int) error {
	d.txs = slices.Grow(d.txs[:0], count)
	rest := d.body
	for len(d.txs) < count && len(rest) >= txHeaderBytes {
		size := binary.BigEndian.Uint32(rest[32:])
		if uint64(size) > uint64(len(rest)-txHeaderBytes) {
			break
		}
		end := txHeaderBytes + int(size)
		d.txs = append(d.txs, Transaction{block.Digest(rest), rest[txHeaderBytes:end:end]})
		rest = rest[end:]
	}
	if len(d.txs) != count || len(rest) != 0 {
		return fmt.Errorf("%w: the transactions of a commit do not fill its frame", ErrProtocol)
	}
	return nil
}
