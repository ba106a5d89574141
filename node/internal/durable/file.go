package durable

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
)

// ReplaceFile makes path hold all of a new content or, whenever the machine
// stops, all of the old. It returns once the new is on disk.
func ReplaceFile(path string, content []byte, mode fs.FileMode) error {
	return place(path, content, mode, os.Rename)
}

// CreateFile is [ReplaceFile] for a name that must be free. If it is taken, the
// error matches [fs.ErrExist].
func CreateFile(path string, content []byte, mode fs.FileMode) error {
	return place(path, content, mode, os.Link)
}

func place(path string, content []byte, mode fs.FileMode, name func(from, to string) error) error {
	// First, so that nothing is written to a directory that cannot be synced.
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	temp, err := os.CreateTemp(dir.Name(), ".part-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(content)
	if err := cmp.Or(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := name(temp.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}
