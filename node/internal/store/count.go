package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// Pebble takes a good deal of damage for the torn end that a crash leaves, and
// opens without the data: a log that is missing, cut short or damaged near its
// end, and a manifest that is damaged anywhere. So the store counts its writes.
// The tally in Pebble shows a hole, and the file beside it a lost end.
const (
	syncedFile = "synced"
	tallyBytes = 16
)

// tally is the number of the latest write, and how many writes are present.
// Each write merges in a tally of one.
type tally struct{ latest, present uint64 }

func (t tally) encode() []byte {
	return binary.BigEndian.AppendUint64(numbered("", t.latest), t.present)
}

var tallyMerger = &pebble.Merger{
	Name: "mysticeti.tally",
	Merge: func(_, value []byte) (pebble.ValueMerger, error) {
		t := new(tally)
		return t, t.MergeNewer(value)
	},
}

func (t *tally) MergeNewer(value []byte) error {
	if len(value) != tallyBytes {
		return fmt.Errorf("the tally of writes has %d bytes", len(value))
	}
	t.latest = max(t.latest, binary.BigEndian.Uint64(value))
	t.present += binary.BigEndian.Uint64(value[8:])
	return nil
}

func (t *tally) MergeOlder(value []byte) error { return t.MergeNewer(value) }

func (t *tally) Finish(bool) ([]byte, io.Closer, error) { return t.encode(), nil, nil }

// counter numbers the writes. It belongs to the [Writer].
type counter struct {
	writes uint64
	synced vfs.File // nil in a store that is only read
}

// load goes on from the latest write, unless one is lost.
func (c *counter) load(db *database) (err error) {
	disk, dir := db.fuse, db.fuse.dir
	c.writes, err = countWrites(db.ds.DB, disk, dir)
	if err != nil {
		return err
	}
	c.synced, err = disk.OpenReadWrite(disk.PathJoin(dir, syncedFile), vfs.WriteCategoryUnspecified)
	return err
}

// count ends a write. With sync it returns once the log is on disk.
func (c *counter) count(db *pebble.DB, sync bool) error {
	c.writes++
	one := tally{c.writes, 1}
	if err := db.Merge(key([]byte(keyTally)).Bytes(), one.encode(), &pebble.WriteOptions{Sync: sync}); err != nil || !sync {
		return err
	}
	// This needs no fsync: an older number is as true, and only shows less.
	_, err := c.synced.WriteAt(tally{c.writes, c.writes}.encode(), 0)
	return err
}

func (c *counter) close() error {
	if c.synced == nil {
		return nil
	}
	return errors.Join(c.synced.SyncData(), c.synced.Close())
}

// countWrites returns the number of the latest write, unless one is lost.
func countWrites(db pebble.Reader, disk vfs.FS, dir string) (uint64, error) {
	var t tally
	value, closer, err := db.Get(key([]byte(keyTally)).Bytes())
	if err == nil {
		err = errors.Join(t.MergeNewer(value), closer.Close())
	}
	switch {
	case err != nil && !errors.Is(err, pebble.ErrNotFound):
		return 0, err
	case t.present != t.latest:
		return 0, fmt.Errorf("%s holds %d of its %d writes: a log or the manifest is damaged", pebbleDir, t.present, t.latest)
	}
	return t.latest, checkSynced(disk, dir, t.latest)
}

// checkSynced compares the writes that are present with those that were synced.
func checkSynced(disk vfs.FS, dir string, present uint64) error {
	f, err := disk.Open(disk.PathJoin(dir, syncedFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, tallyBytes+1))
	if err != nil || len(raw) == 0 {
		return err
	}
	var t tally
	if t.MergeNewer(raw) != nil || t.latest != t.present {
		return fmt.Errorf("the file %q does not hold one number twice", syncedFile)
	}
	if t.latest > present {
		return fmt.Errorf("%s ends at write %d, and %d were synced: a log or the manifest is damaged or missing", pebbleDir, present, t.latest)
	}
	return nil
}
