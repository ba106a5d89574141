package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"
	"github.com/ipfs/go-datastore"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func (s *Store) get(raw []byte) ([]byte, error) {
	value, err := s.ds.Get(context.Background(), key(raw))
	if errors.Is(err, datastore.ErrNotFound) {
		err = replica.ErrNotFound
	}
	return value, cmp.Or(s.Err(), err)
}

// scan visits the keys from low up to high. A datastore query can start only
// at a prefix, so this goes to Pebble. The visitor may keep the value, not the key.
func scan(db pebble.Reader, low, high []byte, visit func(key, value []byte) error) (err error) {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: low, UpperBound: high})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, it.Close()) }()
	for it.First(); it.Valid(); it.Next() {
		value, err := it.ValueAndErr()
		if err != nil {
			return err
		}
		if err := visit(it.Key()[:len(it.Key())-1], bytes.Clone(value)); err != nil {
			return err
		}
	}
	return nil
}

// edge returns the value that seek finds between low and high.
func (s *Store) edge(low, high []byte, seek func(*pebble.Iterator) bool) ([]byte, error) {
	it, err := s.ds.DB.NewIter(&pebble.IterOptions{LowerBound: low, UpperBound: high})
	if err != nil {
		return nil, err
	}
	var value []byte
	found := seek(it)
	if found {
		value = bytes.Clone(it.Value())
	}
	if err := it.Close(); err != nil || found {
		return value, cmp.Or(s.Err(), err)
	}
	return nil, replica.ErrNotFound
}

// Get implements [replica.Disk]. It and Scan never wait, so they may show a write
// before its fsync: whoever answers from them reads the commit first, or takes a [Snapshot].
func (s *Store) Get(name string) ([]byte, error) { return s.get(stateKey(name)) }

// Scan implements [replica.Disk].
func (s *Store) Scan(prefix string, visit func(string, []byte) error) error {
	low := stateKey(prefix)
	return scan(s.ds.DB, low, after(low), func(key, value []byte) error { return visit(string(key[len(prefixState):]), value) })
}

// Block returns an encoded block, or [replica.ErrNotFound].
func (s *Store) Block(epoch block.Epoch, ref block.Ref) ([]byte, error) {
	value, err := s.get(blockKey(epoch, ref))
	if err != nil {
		return nil, err
	}
	raw, err := s.body(value)
	if errors.Is(err, fs.ErrNotExist) { // pruning deletes the pointer first
		if _, err := s.get(blockKey(epoch, ref)); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, s.Explain(err)
	}
	return raw, s.awaitBlock(ref)
}

func (s *Store) body(value []byte) ([]byte, error) {
	if len(value) > 0 && value[0] == tagInline {
		return value[1:], nil
	}
	p, err := decodePointer(value[min(1, len(value)):])
	if err != nil {
		return nil, err
	}
	return s.segments.read(p)
}

// Blocks implements [replica.Disk]. It verifies each block again, so that
// damage is found before anything is built on it.
func (s *Store) Blocks(c *block.Committee, above block.Round, visit func(block.Verified) error) error {
	return s.EachBlock(c, above+1, func(ref block.Ref, v block.Verified, err error) error {
		if err != nil {
			return fmt.Errorf("block %s: %w", ref, err)
		}
		return visit(v)
	})
}

// Commit implements [replica.Disk].
func (s *Store) Commit(i block.Index) (block.Commit, error) {
	if i < s.Earliest() {
		return block.Commit{}, replica.ErrNotFound
	}
	raw, err := s.get(numbered(prefixCommit, i))
	if err == nil {
		err = s.awaitCommit(i)
	}
	if err != nil {
		return block.Commit{}, err
	}
	return block.DecodeCommit(raw)
}

// Delivery returns a commit with its blocks.
func (s *Store) Delivery(i block.Index) (*block.Delivery, error) {
	c, err := s.Commit(i)
	if err != nil {
		return nil, err
	}
	d := &block.Delivery{Record: c.Record, Blocks: make([]*block.Block, len(c.Blocks))}
	if d.Results, err = fpc.ReadResults(s, c.Record); err != nil {
		return nil, err
	}
	for k, ref := range c.Blocks {
		raw, err := s.Block(c.Epoch, ref)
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
func (s *Store) CertificateUpTo(i block.Index) (*block.Certificate, error) {
	return s.certificate(s.edge([]byte(prefixCertificate), after(numbered(prefixCertificate, i)), (*pebble.Iterator).Last))
}

// CertificateFrom implements [replica.Disk].
func (s *Store) CertificateFrom(i block.Index) (*block.Certificate, error) {
	return s.certificate(s.edge(numbered(prefixCertificate, i), after([]byte(prefixCertificate)), (*pebble.Iterator).First))
}

func (s *Store) certificate(raw []byte, err error) (*block.Certificate, error) {
	if err != nil {
		return nil, err
	}
	c, err := block.DecodeCertificate(raw)
	if err == nil {
		err = s.awaitCertificate(c.Record().Index)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}
