package client

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// A frame's header is index, epoch, timestamp, digest, the number of
	// transactions, and the size of the rest.
	frameHeaderBytes = 8 + 8 + 8 + 32 + 4 + 8
	// A transaction's header is its digest and the length of its data.
	txHeaderBytes = 32 + 4
	// A member is its public key and its stake.
	memberBytes = 32 + 8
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
	rest, err := d.splitBody(int(count))
	if err != nil {
		return Commit{}, err
	}
	commit := Commit{
		Index:        block.Index(binary.BigEndian.Uint64(header[0:])),
		Epoch:        block.Epoch(binary.BigEndian.Uint64(header[8:])),
		Timestamp:    block.Timestamp(binary.BigEndian.Uint64(header[16:])),
		Digest:       block.Digest(header[24:56]),
		Transactions: orEmpty(d.txs),
		Results:      []*block.Result{},
	}
	if len(rest) > 0 {
		if err := commit.readCheckpoint(bytes.Clone(rest)); err != nil {
			return Commit{}, fmt.Errorf("%w: the checkpoint of commit %d: %w", ErrProtocol, commit.Index, err)
		}
	}
	return commit, nil
}

// readCheckpoint reads what follows the transactions: the size of the next
// committee, unless that is 0 the state digest and the members, and the results.
func (c *Commit) readCheckpoint(raw []byte) error {
	if len(raw) <= 2 { // a commit with no checkpoint leaves this part out
		return io.ErrUnexpectedEOF
	}
	members, raw := int(binary.BigEndian.Uint16(raw)), raw[2:]
	if members > 0 {
		if len(raw) < len(c.StateDigest)+members*memberBytes {
			return io.ErrUnexpectedEOF
		}
		c.StateDigest, raw = block.Digest(raw), raw[len(c.StateDigest):]
	}
	for range members {
		id, err := block.PeerID(raw[:32])
		if err != nil {
			return err
		}
		c.NextCommittee = append(c.NextCommittee, block.Member{ID: id, Stake: block.Stake(binary.BigEndian.Uint64(raw[32:]))})
		raw = raw[memberBytes:]
	}
	results, err := block.DecodeResults(raw)
	c.Results = orEmpty(results)
	return err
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

// splitBody returns what follows the transactions.
func (d *frameDecoder) splitBody(count int) ([]byte, error) {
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
	if len(d.txs) != count {
		return nil, fmt.Errorf("%w: the transactions of a commit do not fit its frame", ErrProtocol)
	}
	return rest, nil
}
