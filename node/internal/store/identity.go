package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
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

func checkIdentity(disk vfs.FS, dir string, network block.Digest) error {
	path := disk.PathJoin(dir, identityFile)
	f, err := disk.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return createIdentity(disk, dir, identity{Format, network})
	} else if err != nil {
		return err
	}
	defer f.Close()
	var id identity
	if err := json.NewDecoder(io.LimitReader(f, maxIdentityBytes)).Decode(&id); err != nil {
		return fmt.Errorf("%s is damaged (%w): restore it from a backup", path, err)
	}
	if id.Format != Format {
		return fmt.Errorf("%s has format %d, and this version reads format %d: upgrade mysticeti", dir, id.Format, Format)
	}
	if id.Network != network {
		return fmt.Errorf("%s belongs to network %s, but genesis is of network %s: restore the old genesis, or move the data away", dir, id.Network, network)
	}
	return nil
}

func createIdentity(disk vfs.FS, dir string, id identity) error {
	if _, err := disk.Stat(disk.PathJoin(dir, "pebble")); err == nil {
		return fmt.Errorf("%s holds data but no %s: restore that file from a backup", dir, identityFile)
	}
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	raw, err := json.Marshal(id)
	if err != nil {
		return err
	}
	path := disk.PathJoin(dir, identityFile)
	f, err := disk.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = f.Write(append(raw, '\n'))
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := disk.Rename(path+".new", path); err != nil {
		return err
	}
	return errors.Join(syncDir(disk, dir), syncDir(disk, disk.PathDir(dir)))
}

func syncDir(disk vfs.FS, dir string) error {
	d, err := disk.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
