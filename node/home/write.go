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
		path := filepath.Join(dir, f.name)
		err := durable.CreateFile(path, f.content, f.mode)
		if errors.Is(err, fs.ErrExist) {
			err = fmt.Errorf("%s: %w, and is never replaced: choose another directory", path, fs.ErrExist)
		}
		if err != nil {
			for _, written := range files[:i] {
				_ = os.Remove(filepath.Join(dir, written.name)) // err is the one to report
			}
			return err
		}
	}
	return nil
}
