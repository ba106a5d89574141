package store

import (
	"cmp"
	"errors"
	"io/fs"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// readAll starts on a directory and reads every batch back.
func readAll(t *testing.T, disk vfs.FS, batches []replica.Batch) (err error) {
	s, err := Open(disk, dir, network, discard)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(s.Close(), err) }()
	if _, err := rounds(s, committee(t, 0), 0); err != nil {
		return s.Explain(err)
	}
	for _, b := range batches {
		if _, err := s.Delivery(b.Commits[0].Index); err != nil {
			return s.Explain(err)
		}
	}
	return nil
}

// Each read of a start fails in turn, as when the process is out of files.
// To call that damage would have the operator discard a sound directory.
func TestFailedReadIsNoDamage(t *testing.T) {
	killed, batches := stopped(t)
	for n := int64(0); ; n++ {
		var left atomic.Int64
		var failed atomic.Pointer[errorfs.Op]
		left.Store(n)
		disk := killed.CrashClone(vfs.CrashCloneCfg{})
		err := readAll(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind.ReadOrWrite() == errorfs.OpIsRead && left.Add(-1) == -1 {
				failed.Store(&op)
				return &fs.PathError{Op: "read", Path: op.Path, Err: syscall.EMFILE}
			}
			return nil
		})), batches)
		if failed.Load() == nil {
			if must(t, err); n < 30 {
				t.Errorf("a start has only %d reads", n)
			}
			return
		}
		if _, damage := errors.AsType[*Damage](err); damage {
			t.Errorf("after %+v failed: %v", *failed.Load(), err)
		}
		if err := readAll(t, disk, batches); err != nil {
			t.Errorf("the start after %+v failed: %v", *failed.Load(), err)
		}
	}
}
