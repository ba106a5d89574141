package store

import (
	"context"
	"errors"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// fuse is a file system that stops changing at its first failure. From then on
// it drops every write and reports success, so the directory stays as a crash
// at that moment would have left it.
//
// Pebble must never see a write fail. If it is to the log or the manifest,
// Pebble panics, with locks held or on a goroutine of its own. If it is a
// flush, Pebble retries for ever, in Open too. So success from Pebble means
// nothing here until err has been checked.
type fuse struct {
	vfs.FS
	dir   string
	blown context.Context
	blow  context.CancelCauseFunc // the first cause stays
}

func newFuse(disk vfs.FS, dir string) *fuse {
	f := &fuse{FS: disk, dir: dir}
	f.blown, f.blow = context.WithCancelCause(context.Background())
	return f
}

func (f *fuse) err() error {
	if f.blown.Err() == nil {
		return nil
	}
	return context.Cause(f.blown)
}

// damaged blows the fuse for data that is not what was written, and returns the first failure.
func (f *fuse) damaged(cause error) error {
	f.blow(&Damage{Dir: f.dir, Cause: cause})
	return f.err()
}

func (f *fuse) change(do func() error) {
	if f.blown.Err() != nil {
		return
	}
	if err := do(); err != nil {
		f.blow(diskError(f.dir, err))
	}
}

func (f *fuse) create(open func() (vfs.File, error)) (vfs.File, error) {
	var file vfs.File
	f.change(func() error {
		opened, err := open()
		if err == nil {
			file = opened
		}
		return err
	})
	if file == nil {
		file = vfs.NewMemFile(nil)
	}
	return &fusedFile{file, f}, nil
}

func (f *fuse) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(func() (vfs.File, error) { return f.FS.Create(name, c) })
}

func (f *fuse) OpenReadWrite(name string, c vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	return f.create(func() (vfs.File, error) { return f.FS.OpenReadWrite(name, c, opts...) })
}

func (f *fuse) ReuseForWrite(from, to string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(func() (vfs.File, error) { return f.FS.ReuseForWrite(from, to, c) })
}

func (f *fuse) OpenDir(name string) (vfs.File, error) {
	dir, err := f.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return &fusedFile{dir, f}, nil
}

func (f *fuse) Rename(from, to string) error {
	f.change(func() error { return f.FS.Rename(from, to) })
	return nil
}

func (f *fuse) Remove(name string) error {
	f.change(func() error {
		if err := f.FS.Remove(name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
	return nil
}

func (f *fuse) Unwrap() vfs.FS { return f.FS }

type fusedFile struct {
	vfs.File
	fuse *fuse
}

func (f *fusedFile) Write(p []byte) (int, error) {
	f.fuse.change(func() error { _, err := f.File.Write(p); return err })
	return len(p), nil
}

func (f *fusedFile) WriteAt(p []byte, offset int64) (int, error) {
	f.fuse.change(func() error { _, err := f.File.WriteAt(p, offset); return err })
	return len(p), nil
}

func (f *fusedFile) Sync() error {
	f.fuse.change(f.File.Sync)
	return nil
}

func (f *fusedFile) SyncData() error {
	f.fuse.change(f.File.SyncData)
	return nil
}

func (f *fusedFile) SyncTo(length int64) (full bool, _ error) {
	f.fuse.change(func() (err error) { full, err = f.File.SyncTo(length); return err })
	return full, nil
}

func (f *fusedFile) Close() error {
	err := f.File.Close()
	f.fuse.change(func() error { return err })
	return nil
}
