package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
)

// maxFileBytes bounds a collected file. Of a longer log, the end is taken.
const maxFileBytes = 64 << 20

// Collect writes each host's status.json, node.log and metrics.txt, as far as
// it has them, into a directory of its own under dir.
func (f *Fleet) Collect(ctx context.Context, dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	f.say("Collecting into %s.", dir)
	return f.each(ctx, f.hosts, func(_ int, h host) error {
		return f.collect(ctx, h, filepath.Join(dir, fmt.Sprintf("%s-%d", h.destination, h.port)))
	})
}

func (f *Fleet) collect(ctx context.Context, h host, dir string) error {
	s, err := f.status(ctx, h)
	if err != nil || s.State == Absent || s.State == Installed {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	fetch := func(name, step string, args ...string) error {
		return save(filepath.Join(dir, name), func(w io.Writer) error {
			return f.talk(ctx, h, f.options.Timeout, exchange(nil, w, maxFileBytes), step, args...)
		})
	}
	err = cmp.Or(
		save(filepath.Join(dir, "status.json"), func(w io.Writer) error { return json.NewEncoder(w).Encode(s) }),
		fetch("node.log", "log", strconv.Itoa(maxFileBytes)))
	if s.Node != nil {
		err = cmp.Or(err, fetch("metrics.txt", "metrics"))
	}
	return err
}

// save replaces a file only once all of the new one has arrived.
func save(path string, write func(io.Writer) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".part-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(write(file), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
