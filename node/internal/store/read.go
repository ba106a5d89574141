package store

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Reader reads a store. It is safe for concurrent use, beside the [Writer] and
// the [Pruner]. Damage that it meets fails the whole store.
type Reader struct {
	db       *database
	files    segmentFiles
	earliest *earliest
	barrier  *barrier
}

// Get implements [replica.Disk]. It and Scan never wait, so they may show a write
// before its fsync: whoever answers from them reads the commit first, or takes a [Snapshot].
func (r *Reader) Get(name string) ([]byte, error) { return r.db.get(stateKey(name)) }

// Scan implements [replica.Disk].
func (r *Reader) Scan(prefix string, visit func(string, []byte) error) error {
	low := stateKey(prefix)
	return scan(r.db.ds.DB, low, after(low), func(key, value []byte) error { return visit(string(key[len(prefixState):]), value) })
}

// Block returns an encoded block, or [replica.ErrNotFound].
func (r *Reader) Block(epoch block.Epoch, ref block.Ref) ([]byte, error) {
	value, err := r.db.get(blockKey(epoch, ref))
	if err != nil {
		return nil, err
	}
	raw, err := r.body(value)
	if errors.Is(err, fs.ErrNotExist) { // pruning deletes the pointer first
		if _, err := r.db.get(blockKey(epoch, ref)); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, r.db.fuse.explain(err)
	}
	return raw, r.barrier.awaitBlock(ref)
}

func (r *Reader) body(value []byte) ([]byte, error) {
	if len(value) > 0 && value[0] == tagInline {
		return value[1:], nil
	}
	p, err := decodePointer(value[min(1, len(value)):])
	if err != nil {
		return nil, err
	}
	return r.files.read(p)
}

// Blocks implements [replica.Disk]. It verifies each block again, so that
// damage is found before anything is built on it.
func (r *Reader) Blocks(c *block.Committee, above block.Round, visit func(block.Verified) error) error {
	return r.EachBlock(c, above+1, func(ref block.Ref, v block.Verified, err error) error {
		if err != nil {
			return fmt.Errorf("block %s: %w", ref, err)
		}
		return visit(v)
	})
}

// Commit implements [replica.Disk].
func (r *Reader) Commit(i block.Index) (block.Commit, error) {
	if i < r.Earliest() {
		return block.Commit{}, replica.ErrNotFound
	}
	raw, err := r.db.get(numbered(prefixCommit, i))
	if err == nil {
		err = r.barrier.awaitCommit(i)
	}
	if err != nil {
		return block.Commit{}, err
	}
	return block.DecodeCommit(raw)
}

// Delivery returns a commit with its blocks.
func (r *Reader) Delivery(i block.Index) (*block.Delivery, error) {
	c, err := r.Commit(i)
	if err != nil {
		return nil, err
	}
	d := &block.Delivery{Record: c.Record, Blocks: make([]*block.Block, len(c.Blocks))}
	d.Results, err = fpc.ReadResults(r, c.Record)
	if err != nil {
		return nil, err
	}
	for k, ref := range c.Blocks {
		raw, err := r.Block(c.Epoch, ref)
		if err == nil {
			d.Blocks[k], err = block.Decode(raw)
		}
		if err != nil {
			return nil, fmt.Errorf("block %s of commit %d: %w", ref, i, err)
		}
	}
	return d, nil
}

// CertificateUpTo implements [replica.Disk].
func (r *Reader) CertificateUpTo(i block.Index) (*block.Certificate, error) {
	return r.certificate(r.db.edge([]byte(prefixCertificate), after(numbered(prefixCertificate, i)), (*pebble.Iterator).Last))
}

// CertificateFrom implements [replica.Disk].
func (r *Reader) CertificateFrom(i block.Index) (*block.Certificate, error) {
	return r.certificate(r.db.edge(numbered(prefixCertificate, i), after([]byte(prefixCertificate)), (*pebble.Iterator).First))
}

func (r *Reader) certificate(raw []byte, err error) (*block.Certificate, error) {
	if err != nil {
		return nil, err
	}
	c, err := block.DecodeCertificate(raw)
	if err == nil {
		err = r.barrier.awaitCertificate(c.Record().Index)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}
