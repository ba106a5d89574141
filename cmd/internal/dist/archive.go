package main

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"maps"
	"path"
	"slices"
	"time"
)

// binDir holds the files of an archive that are executable.
const binDir = "bin"

// archive returns a .tar.gz with the files under one directory. It records
// nothing about the machine, the user or the moment.
func archive(root string, modified time.Time, files map[string][]byte) ([]byte, error) {
	var packed bytes.Buffer
	compressed := gzip.NewWriter(&packed)
	w := tar.NewWriter(compressed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header := &tar.Header{Name: path.Join(root, name), Size: int64(len(files[name])), Mode: 0o644, ModTime: modified}
		if path.Dir(name) == binDir {
			header.Mode = 0o755
		}
		if err := w.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := w.Write(files[name]); err != nil {
			return nil, err
		}
	}
	err := cmp.Or(w.Close(), compressed.Close())
	return packed.Bytes(), err
}
