package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

const (
	maxWatchStateBytes = 1 << 20
	// watchSaveEvery bounds what is printed again after a crash.
	watchSaveEvery = time.Second
)

// watchState is the file of --state. Without a path it does nothing.
type watchState struct {
	path  string
	saved time.Time
}

// load returns nil if there is no file yet.
func (w *watchState) load() (*light.State, error) {
	if w.path == "" {
		return nil, nil
	}
	text, err := textfile.Read(w.path, maxWatchStateBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("--state: %w", err)
	}
	var s light.State
	err = json.Unmarshal(text, &s)
	if err == nil && s.Network == (block.Digest{}) {
		err = errors.New("it names no network")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a saved state (restore it, or name a new file): %w", w.path, err)
	}
	return &s, nil
}

func (w *watchState) saveIfDue(s light.State) error {
	if time.Since(w.saved) < watchSaveEvery {
		return nil
	}
	return w.save(s)
}

func (w *watchState) save(s light.State) error {
	if w.path == "" {
		return nil
	}
	w.saved = time.Now()
	if err := w.replace(s); err != nil {
		return fmt.Errorf("cannot save the state in %s (name a file in a writable directory): %w", w.path, err)
	}
	return nil
}

// replace leaves the old state or the new one, whenever the machine stops.
func (w *watchState) replace(s light.State) error {
	temp, err := os.CreateTemp(filepath.Dir(w.path), "."+filepath.Base(w.path)+"-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()
	if err := json.NewEncoder(temp).Encode(s); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil {
		return err
	}
	return os.Rename(temp.Name(), w.path)
}
