package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const lockPoll = 20 * time.Millisecond

// publish makes path hold all of a text or none of it, with mode 0600, and
// returns once that is on disk. Name is os.Rename or os.Link.
func publish(path string, text []byte, name func(from, to string) error) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	f, err := os.CreateTemp(dir.Name(), ".wallet-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(append(text, '\n'))
	if err := cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := name(f.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}

// lock waits for the exclusive lock on a file. Closing the file releases it,
// and so does the end of the process, however that comes.
func lock(ctx context.Context, path string, waiting func()) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	for first := true; ; first = false {
		err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return f, nil
		}
		if errors.Is(err, syscall.EWOULDBLOCK) {
			if first {
				waiting()
			}
			if err = sleep(ctx, lockPoll); err == nil {
				continue
			}
			err = fmt.Errorf("another command is using it (%w): try again when that has ended", err)
		}
		_ = f.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
