package store

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"github.com/mysticeti-go/mysticeti/internal/halt"
)

var errLocked = errors.New("another node is running")

// Damage is the error for a directory that does not hold what was written to it.
type Damage struct {
	Dir string
	// Cause names the place.
	Cause error
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%s is damaged, so the node signs nothing (%s): check the disk, then move the directory away and start again, to sync from peers; if no peer has the history, put a backup in its place first",
		d.Dir, strings.ReplaceAll(d.Cause.Error(), "\n", "; "))
}

// Fault implements [halt.Error].
func (*Damage) Fault() halt.Fault { return halt.Damaged }

func (d *Damage) Unwrap() error { return d.Cause }

// diskError adds the remedy to an error from the operating system.
func diskError(dir string, err error) error {
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("the disk of %s is full (%w): make room outside that directory, and start again", dir, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("cannot use %s (%w): run as the user who owns it", dir, err)
	}
	return fmt.Errorf("cannot use %s (%w): check the disk and the process's limits, and start again", dir, err)
}

// explain is [Store.Explain].
func (f *fuse) explain(err error) error {
	_, system := errors.AsType[syscall.Errno](err)
	switch {
	case f.err() != nil:
		return f.err()
	case isLocked(err):
		return fmt.Errorf("%w on %s, or it is being inspected: stop that process, or use another home", errLocked, f.dir)
	case system && !errors.Is(err, fs.ErrNotExist):
		return diskError(f.dir, err)
	}
	return f.damaged(err)
}

// isLocked reports whether another store has the directory open. For one in
// this process, Pebble has a message but no error value.
func isLocked(err error) bool {
	return errors.Is(err, syscall.EAGAIN) || err != nil && strings.Contains(err.Error(), "lock held by current process")
}
