package fpc

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

// ReadObject returns an object as of the latest checkpoint, or [ErrNotFound].
//
// Deprecated: This is internal to a node. Embed package node instead.
func ReadObject(r Reader, id block.Digest) (block.Object, error) {
	raw, err := r.Get(kv.ObjectKey(id))
	if err != nil {
		return block.Object{}, err
	}
	return block.DecodeObject(raw)
}

// ReadOwned visits the IDs of an owner's objects, in order.
//
// Deprecated: This is internal to a node. Embed package node instead.
func ReadOwned(r Reader, owner block.Address, visit func(id block.Digest) error) error {
	prefix := kv.PrefixOwner + string(owner[:])
	return r.Scan(prefix, func(key string, _ []byte) error {
		if len(key) != len(prefix)+len(block.Digest{}) {
			return fmt.Errorf("damaged key %q", key)
		}
		return visit(block.Digest([]byte(key[len(prefix):])))
	})
}

// ReadReceipt returns the commit whose checkpoint holds a transaction, or [ErrNotFound].
//
// Deprecated: This is internal to a node. Embed package node instead.
func ReadReceipt(r Reader, tx block.Digest) (block.Index, error) {
	raw, err := r.Get(kv.ReceiptKey(tx))
	if err != nil {
		return 0, err
	}
	if len(raw) != 8 {
		return 0, fmt.Errorf("damaged receipt of %s", tx)
	}
	return block.Index(binary.BigEndian.Uint64(raw)), nil
}

// ReadResults returns the checkpoint of a commit, checked against its record.
//
// Deprecated: This is internal to a node. Embed package node instead.
func ReadResults(r Reader, record *block.Record) ([]*block.Result, error) {
	if record.EffectsRoot == (block.Digest{}) {
		return nil, nil
	}
	raw, err := r.Get(kv.PrefixResults + kv.Number(record.Index))
	if err != nil {
		return nil, err
	}
	results, err := block.DecodeResults(raw)
	if err != nil || block.EffectsRoot(results) != record.EffectsRoot {
		return nil, fmt.Errorf("the checkpoint of commit %d is damaged", record.Index)
	}
	return results, nil
}

// Replayed reports whether a transaction is known to be in a checkpoint.
//
// Deprecated: This is internal to a node. Embed package node instead.
func Replayed(r Reader, tx *block.Intent) (bool, error) {
	_, err := r.Get(kv.ReceiptKey(tx.ID))
	if errors.Is(err, ErrNotFound) && len(tx.Owned) == 0 {
		_, err = r.Get(kv.ReplayKey(tx)) // it outlives the receipt
	}
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// Forget returns the writes that delete a commit's results and receipts. The
// commit must be of an epoch that has ended.
//
// Deprecated: This is internal to a node. Embed package node instead.
func Forget(r Reader, record *block.Record) ([]Entry, error) {
	results, err := ReadResults(r, record)
	if errors.Is(err, ErrNotFound) || err == nil && len(results) == 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	entries := []Entry{{Key: kv.PrefixResults + kv.Number(record.Index)}}
	for _, result := range results {
		entries = append(entries, Entry{Key: kv.ReceiptKey(result.Tx)})
	}
	return entries, nil
}
