package inspect

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// changes is what the current epoch's results have made of each object that
// they touch: the digest of its encoding, or zero if it is deleted.
type changes map[block.Digest]block.Digest

func digestOf(o block.Object) block.Digest { return block.Sum("", o.AppendTo(nil)) }

func (c changes) apply(results []*block.Result) {
	for _, r := range results {
		for _, in := range r.Spent {
			c[in.ID] = block.Digest{}
		}
		for _, o := range r.Outputs {
			c[o.ID] = digestOf(o)
		}
	}
}

// verifyState checks the snapshots of the last two epochs against their certified
// digests, and the objects against the later snapshot and the results since.
func (v *verifier) verifyState(ends []*block.Record) error {
	for i, last := range ends {
		newest := i == len(ends)-1
		err := v.verifySnapshot(last, func(o block.Object) {
			if _, changed := v.changes[o.ID]; newest && !changed {
				v.verifyObject(o.ID, digestOf(o))
			}
		})
		if err != nil && (newest || !errors.Is(err, errNoSnapshot)) {
			v.note(fmt.Errorf("the snapshot of epoch %d: %w", last.Epoch, err))
		}
	}
	for _, id := range slices.SortedFunc(maps.Keys(v.changes), func(a, b block.Digest) int { return bytes.Compare(a[:], b[:]) }) {
		v.verifyObject(id, v.changes[id])
	}
	return v.disk.Err()
}

// errNoSnapshot is damage only for the latest epoch that has ended.
var errNoSnapshot = errors.New("it is not stored")

func (v *verifier) verifySnapshot(last *block.Record, visit func(block.Object)) error {
	raw, err := fpc.ReadPart(v.disk, last.Epoch, 0)
	if errors.Is(err, fpc.ErrNotFound) {
		return errNoSnapshot
	} else if err != nil {
		return err
	}
	manifest := fpc.Manifest(raw)
	if err := manifest.Verify(last); err != nil {
		return err
	}
	for number := 1; number <= manifest.Parts(); number++ {
		part, err := fpc.ReadPart(v.disk, last.Epoch, uint64(number))
		if err != nil {
			return fmt.Errorf("its part %d: %w", number, err)
		}
		if err := manifest.VerifyPart(number, part); err != nil {
			return err
		}
		fpc.Snapshot{Parts: [][]byte{part}}.Objects(visit)
	}
	return nil
}

func (v *verifier) verifyObject(id, want block.Digest) {
	var got block.Digest
	o, err := fpc.ReadObject(v.disk, id)
	if err == nil {
		got = digestOf(o)
		v.Objects++
	} else if !errors.Is(err, fpc.ErrNotFound) {
		v.note(fmt.Errorf("object %s: %w", id, err))
		return
	}
	if got != want {
		v.note(fmt.Errorf("object %s is not what the commits made of it", id))
	}
}
