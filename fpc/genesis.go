package fpc

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

const machineDomain = "mysticeti/machine\x00"

// Found writes a machine's first objects into an empty state.
//
// Deprecated: This is internal to a node. Embed package node instead.
func Found(s *State, m Machine) error {
	objects, digest, err := firstObjects(m)
	if err != nil {
		return err
	}
	s.apply(nil, objects)
	s.Put(kv.KeyMachine, digest[:])
	return nil
}

// CheckMachine refuses a state that a machine with other first objects has
// founded. Going on from it would make commits that no other node makes.
//
// Deprecated: This is internal to a node. Embed package node instead.
func CheckMachine(r Reader, m Machine) error {
	_, digest, err := firstObjects(m)
	if err != nil {
		return err
	}
	switch stored, err := r.Get(kv.KeyMachine); {
	case errors.Is(err, ErrNotFound):
		return nil
	case err != nil:
		return err
	case !bytes.Equal(stored, digest[:]):
		return fmt.Errorf("another state machine than %T has made it, with other first objects: run the program that made it", m)
	}
	return nil
}

func firstObjects(m Machine) ([]block.Object, block.Digest, error) {
	objects, seen := slices.Clone(m.Genesis()), map[block.Digest]bool{}
	var encoded []byte
	for i := range objects {
		o := &objects[i]
		var fault string
		switch {
		case o.ID == block.Digest{}:
			fault = "has no ID"
		case seen[o.ID]:
			fault = "has the ID of an earlier one"
		case len(o.Data) > block.MaxObjectBytes:
			fault = fmt.Sprintf("has %d bytes of data, and the limit is %d", len(o.Data), block.MaxObjectBytes)
		case o.Shared && o.Owner != block.Address{}:
			fault = "is shared and has an owner"
		}
		if fault != "" {
			return nil, block.Digest{}, fmt.Errorf("object %d of %T.Genesis %s", i, m, fault)
		}
		o.Version, seen[o.ID] = 1, true
		encoded = o.AppendTo(encoded)
	}
	return objects, block.Sum(machineDomain, encoded), nil
}
