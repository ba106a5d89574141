package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sys/unix"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/stored"
)

// OpenReadOnly opens a data directory and writes nothing, not even the lock
// file. It keeps other processes from running a node there, but must not be
// used in a process that runs one.
func OpenReadOnly(disk vfs.FS, dir string, network block.Digest) (*Store, error) {
	if err := checkIdentity(disk, dir, network); err != nil {
		return nil, err
	}
	s := newStore(sharedLock{disk}, dir)
	switch err := s.look(slog.New(slog.DiscardHandler)); {
	case errors.Is(err, errLocked):
		return nil, fmt.Errorf("a node is running on %s: stop it first", dir)
	case err != nil:
		return nil, err
	case s.db.ds == nil:
		return nil, fmt.Errorf("%s %w: no node has run there", dir, errNoData)
	}
	return s, nil
}

// sharedLock takes Pebble's lock for reading, which works on a read-only disk.
type sharedLock struct{ vfs.FS }

func (l sharedLock) Lock(name string) (io.Closer, error) {
	f, err := l.Open(name)
	if errors.Is(err, fs.ErrNotExist) { // so nobody holds it
		return vfs.NewMemFile(nil), nil
	} else if err != nil || f.Fd() == vfs.InvalidFd {
		return f, err
	}
	if err := unix.FcntlFlock(f.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_RDLCK}); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// CheckTables reads each of Pebble's tables whole, and reports those that fail a checksum.
func (r *Reader) CheckTables(ctx context.Context, report func(error)) error {
	levels, err := r.db.ds.DB.SSTables()
	if err != nil {
		return err
	}
	for _, tables := range levels {
		for _, table := range tables {
			name := r.db.fuse.PathJoin(pebbleDir, table.BackingSSTNum.String()+".sst")
			if err := r.checkTable(ctx, name); ctx.Err() != nil {
				return ctx.Err()
			} else if err != nil {
				report(fmt.Errorf("%s: %w", name, err))
			}
		}
	}
	return nil
}

func (r *Reader) checkTable(ctx context.Context, name string) error {
	f, err := r.db.fuse.Open(r.db.fuse.PathJoin(r.db.fuse.dir, name))
	if err != nil {
		return err
	}
	readable, err := sstable.NewSimpleReadable(f)
	if err != nil {
		return errors.Join(err, f.Close())
	}
	opts := &pebble.Options{Merger: tallyMerger}
	opts.EnsureDefaults()
	table, err := sstable.NewReader(ctx, readable, opts.MakeReaderOptions())
	if err != nil {
		return errors.Join(err, readable.Close())
	}
	return errors.Join(table.ValidateBlockChecksums(), table.Close())
}

// EachBlock visits an epoch's blocks from a round on, in the order of their
// references. One that cannot be read or verified comes with the reason, and
// does not fail the store.
func (r *Reader) EachBlock(c *block.Committee, from block.Round, visit func(block.Ref, block.Verified, error) error) error {
	return scan(r.db.ds.DB, blockKey(c.Epoch(), block.Ref{Round: from}), numbered(prefixBlock, c.Epoch()+1), func(at, value []byte) error {
		refs, err := block.DecodeRefs(at[len(prefixBlock)+8:], 1)
		if err != nil || len(refs) == 0 {
			return fmt.Errorf("key %q names no block", at)
		}
		v, err := r.verified(c, refs[0], value)
		return visit(refs[0], v, err)
	})
}

func (r *Reader) verified(c *block.Committee, ref block.Ref, value []byte) (block.Verified, error) {
	raw, err := r.body(value)
	if err != nil {
		return block.Verified{}, err
	}
	return stored.Verify(c, ref, raw)
}
