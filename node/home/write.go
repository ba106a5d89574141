package home

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mysticeti-go/mysticeti/node/internal/durable"
)

type file struct {
	name    string
	content []byte
	mode    fs.FileMode
}

// createFiles writes all the files, or removes those that it wrote.
func createFiles(dir string, files []file) error {
	if err := durable.MkdirAll(dir, 0o750); err != nil {
		return fmt.Errorf("%w: choose a directory in which you can write", err)
	}
	for i, f := range files {
		if err := f.place(dir, os.Link); err != nil {
			for _, written := range files[:i] {
				_ = os.Remove(filepath.Join(dir, written.name)) // err is the one to report
			}
			return err
		}
	}
	return durable.SyncDir(dir)
}

// place makes the file appear whole or not at all. Move is os.Rename, or
// os.Link, which fails if the name is taken.
func (f file) place(dir string, move func(from, to string) error) error {
	temp, err := os.CreateTemp(dir, "."+f.name+"-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()
	if _, err := temp.Write(f.content); err != nil {
		return err
	}
	if err := temp.Chmod(f.mode); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil {
		return err
	}
	path := filepath.Join(dir, f.name)
	err = move(temp.Name(), path)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s: %w, and is never replaced: choose another directory", path, fs.ErrExist)
	}
	return err
}
