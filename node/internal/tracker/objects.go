package tracker

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
)

// pageBytes is how much data ends a page of objects.
const pageBytes = 4 << 20

// ErrNoObject is the error for an object that is not in the final state.
var ErrNoObject = errors.New("no such object")

// errEnough ends a scan early.
var errEnough = errors.New("enough")

// finalState is the final state at one moment: the checkpoints on disk, less what
// final transactions have spent, plus what they have made.
type finalState struct {
	disk  *store.Snapshot
	spent map[block.Input]bool
	made  []block.Object // unspent, and only those that the reader wants
}

// readFinal copies the mirror before it takes the snapshot. A result leaves the
// mirror after it is stored, so each is in at least one of the two.
func (t *Tracker) readFinal(ctx context.Context, wants func(block.Object) bool, use func(finalState) error) error {
	if err := t.await(ctx); err != nil {
		return err
	}
	t.mu.Lock()
	mirror := slices.AppendSeq(make([]*block.Result, 0, len(t.final)), maps.Values(t.final))
	epoch := t.committee.Epoch()
	t.mu.Unlock()
	return t.read(func() (err error) {
		s := finalState{disk: t.cfg.Store.Snapshot(), spent: make(map[block.Input]bool, len(mirror))}
		defer func() { err = errors.Join(err, s.disk.Close()) }()
		// After a skip the store holds the mirror's results without their receipts.
		if ended, err := s.disk.Ended(epoch); err != nil {
			return err
		} else if ended {
			return use(s)
		}
		for _, r := range mirror {
			for _, in := range r.Spent {
				s.spent[in] = true
			}
		}
		for _, r := range mirror {
			if err := s.add(r, wants); err != nil {
				return err
			}
		}
		return use(s)
	})
}

// add skips a result that the snapshot holds, where its outputs may be spent already.
func (s *finalState) add(r *block.Result, wants func(block.Object) bool) error {
	if !slices.ContainsFunc(r.Outputs, wants) {
		return nil
	}
	if _, err := fpc.ReadReceipt(s.disk, r.Tx); !errors.Is(err, fpc.ErrNotFound) {
		return err
	}
	for _, o := range r.Outputs {
		if wants(o) && !s.spent[o.Input] {
			s.made = append(s.made, o)
		}
	}
	return nil
}

// Object returns an object of the final state, or [ErrNoObject].
func (t *Tracker) Object(ctx context.Context, id block.Digest) (object block.Object, err error) {
	err = t.readFinal(ctx, func(o block.Object) bool { return o.ID == id }, func(s finalState) (err error) {
		if len(s.made) > 0 {
			object = s.made[0]
			return nil
		}
		object, err = fpc.ReadObject(s.disk, id)
		if errors.Is(err, fpc.ErrNotFound) || err == nil && s.spent[object.Input] {
			return ErrNoObject
		}
		return err
	})
	return object, err
}

// Objects returns up to limit of an owner's objects in the final state, from
// the first whose ID is above after.
func (t *Tracker) Objects(ctx context.Context, owner block.Address, after block.Digest, limit int) (apiwire.ObjectPage, error) {
	wants := func(o block.Object) bool {
		return !o.Shared && o.Owner == owner && bytes.Compare(o.ID[:], after[:]) > 0
	}
	var objects []block.Object
	err := t.readFinal(ctx, wants, func(s finalState) error {
		// The scan stops one past a full page, which shows that there is more.
		var size int
		err := fpc.ReadOwned(s.disk.From(string(after[:])), owner, func(id block.Digest) error {
			o, err := fpc.ReadObject(s.disk, id)
			if err != nil || !wants(o) || s.spent[o.Input] {
				return err
			}
			full := len(objects) == limit || size >= pageBytes
			objects, size = append(objects, o), size+len(o.Data)
			if full {
				return errEnough
			}
			return nil
		})
		objects = append(objects, s.made...)
		if errors.Is(err, errEnough) {
			return nil
		}
		return err
	})
	if err != nil {
		return apiwire.ObjectPage{}, err
	}
	slices.SortFunc(objects, func(a, b block.Object) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return firstPage(objects, limit), nil
}

func firstPage(objects []block.Object, limit int) apiwire.ObjectPage {
	page, size := apiwire.ObjectPage{Objects: []block.Object{}}, 0
	for i, o := range objects {
		if i == limit || size >= pageBytes {
			page.Next = objects[i-1].ID
			break
		}
		page.Objects, size = append(page.Objects, o), size+len(o.Data)
	}
	return page
}
