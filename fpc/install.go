package fpc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

// Snapshot is the replicated state at an epoch's end, as peers serve it.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Snapshot struct {
	Manifest Manifest
	Parts    [][]byte // Parts[i] is part i+1
}

// Manifest is part 0 of a snapshot: the digests of the others.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Manifest []byte

// ReadPart returns a part of the snapshot of one of the last two epochs that
// have ended, or [ErrNotFound].
//
// Deprecated: This is internal to a node. Embed package node instead.
func ReadPart(r Reader, epoch block.Epoch, part uint64) ([]byte, error) {
	return r.Get(kv.SnapshotKey(epoch, part))
}

// Verify checks the manifest against the state digest in an epoch's last record.
func (m Manifest) Verify(last *block.Record) error {
	if last.End == nil || block.Sum(stateDomain, m) != last.End.State {
		return errors.New("its manifest does not have the certified digest")
	}
	return nil
}

// Parts returns the number of parts after the manifest.
func (m Manifest) Parts() int { return len(m) / len(block.Digest{}) }

// VerifyPart checks one of the parts from 1 on against a verified manifest.
func (m Manifest) VerifyPart(number int, part []byte) error {
	if number < 1 || number > m.Parts() || block.Sum(partDomain, part) != block.Digest(m[(number-1)*len(block.Digest{}):]) {
		return fmt.Errorf("its part %d does not have the certified digest", number)
	}
	return nil
}

// Verify checks the whole snapshot against an epoch's last record.
func (s Snapshot) Verify(last *block.Record) error {
	if err := s.Manifest.Verify(last); err != nil {
		return err
	}
	if len(s.Parts) != s.Manifest.Parts() {
		return fmt.Errorf("it has %d parts of %d", len(s.Parts), s.Manifest.Parts())
	}
	for i, part := range s.Parts {
		if err := s.Manifest.VerifyPart(i+1, part); err != nil {
			return err
		}
	}
	return s.each(func(string, []byte) {})
}

// Objects visits the objects of a verified snapshot, in the order of their IDs.
func (s Snapshot) Objects(visit func(block.Object)) {
	_ = s.each(func(key string, value []byte) { // Verify has read it all
		if strings.HasPrefix(key, kv.PrefixObject) {
			o, _ := block.DecodeObject(value)
			visit(o)
		}
	})
}

// Install replaces the replicated state by a verified snapshot, forgets the
// epoch that was running, and keeps the snapshot for other nodes.
func (s Snapshot) Install(state *State, epoch block.Epoch) {
	for _, prefix := range []string{kv.PrefixReplicated, kv.PrefixOwner, kv.PrefixSnapshot, kv.PrefixHeld, kv.PrefixRivals, kv.PrefixLock, kv.PrefixUnsettled} {
		kv.Clear(state, prefix)
	}
	_ = s.each(state.Put) // Verify has read it all
	s.Objects(func(o block.Object) {
		if !o.Shared {
			state.Put(kv.OwnerKey(o), kv.Present)
		}
	})
	state.Put(kv.SnapshotKey(epoch, 0), append([]byte{}, s.Manifest...))
	for i, part := range s.Parts {
		state.Put(kv.SnapshotKey(epoch, uint64(i+1)), part)
	}
}

func (s Snapshot) each(visit func(key string, value []byte)) error {
	for _, part := range s.Parts {
		for len(part) > 0 {
			var key, value []byte
			key, part = cutField(part)
			value, part = cutField(part)
			if len(value) == 0 || !strings.HasPrefix(string(key), kv.PrefixReplicated) {
				return errors.New("it holds something other than replicated state")
			}
			if strings.HasPrefix(string(key), kv.PrefixObject) {
				if _, err := block.DecodeObject(value); err != nil {
					return err
				}
			}
			visit(string(key), value)
		}
	}
	return nil
}

// cutField returns nothing for a field that is cut short.
func cutField(raw []byte) (field, rest []byte) {
	if len(raw) < 4 || uint64(binary.BigEndian.Uint32(raw)) > uint64(len(raw)-4) {
		return nil, nil
	}
	end := 4 + int(binary.BigEndian.Uint32(raw))
	return raw[4:end:end], raw[end:]
}
