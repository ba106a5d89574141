package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/halt"
)

// Format is the version of the directory's layout.
const Format = 1

const (
	identityFile     = "identity.json"
	maxIdentityBytes = 4 << 10
)

// identity is a plain file, so that a directory which is not ours to open can
// be refused before Pebble touches it.
type identity struct {
	Format  int          `json:"format"`
	Network block.Digest `json:"network"`
}

// errNoData is the error for a directory that no node has used.
var errNoData = errors.New("holds no data")

func checkIdentity(disk vfs.FS, dir string, network block.Digest) error {
	path := disk.PathJoin(dir, identityFile)
	f, err := disk.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := disk.Stat(disk.PathJoin(dir, pebbleDir)); err == nil {
			return halt.Damaged.Mark(fmt.Errorf("%s holds data but no %s: restore that file from a backup", dir, identityFile))
		}
		return fmt.Errorf("%s %w: no node has run there", dir, errNoData)
	} else if err != nil {
		return diskError(dir, err)
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, maxIdentityBytes))
	if err != nil {
		return diskError(dir, err)
	}
	// A later format may change all but this field.
	var version struct {
		Format int `json:"format"`
	}
	if json.Unmarshal(raw, &version) == nil && version.Format > Format {
		return halt.NewerFormat.Mark(fmt.Errorf("%s has format %d, and this version reads format %d: upgrade mysticeti", dir, version.Format, Format))
	}
	var id identity
	if json.Unmarshal(raw, &id) != nil || id.Format != Format {
		return halt.Damaged.Mark(fmt.Errorf("%s is damaged: restore it from a backup, or copy it from another node of this network and version", path))
	}
	if id.Network != network {
		return halt.Settings.Mark(fmt.Errorf("%s belongs to network %s, but genesis is of network %s: restore the old genesis, or move the data away", dir, id.Network, network))
	}
	return nil
}

func createIdentity(disk vfs.FS, dir string, id identity) error {
	raw, err := json.Marshal(id)
	if err != nil {
		return err
	}
	if err := makeDir(disk, dir); err != nil {
		return diskError(dir, err)
	}
	path := disk.PathJoin(dir, identityFile)
	f, err := disk.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err == nil {
		_, err = f.Write(append(raw, '\n'))
		err = cmp.Or(err, f.Sync(), f.Close())
	}
	if err == nil {
		err = disk.Rename(path+".new", path)
	}
	if err == nil {
		err = syncDir(disk, dir)
	}
	if err != nil {
		return diskError(dir, err)
	}
	return nil
}

// makeDir creates a directory and its parents, and syncs each new name.
func makeDir(disk vfs.FS, dir string) error {
	parent := disk.PathDir(dir)
	if _, err := disk.Stat(parent); errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err := makeDir(disk, parent); err != nil {
			return err
		}
	}
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return syncDir(disk, parent)
}

func syncDir(disk vfs.FS, dir string) error {
	d, err := disk.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
