package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mysticeti-go/mysticeti/node/inspect"
)

const (
	// Below leastFree a compaction or a few segments fill the disk.
	leastFree, ampleFree = 256 << 20, 4 << 30
	// slowSync is about a round trip between neighbouring regions. Every round waits for one fsync.
	slowSync   = 20 * time.Millisecond
	syncProbes = 5
)

func (e *exam) checkData() {
	dir := e.home.DataDir()
	e.running = isLocked(dir)
	used, err := inspect.CheckData(&e.home)
	switch {
	case !e.passes("data", err):
	case used:
		e.report("data", OK, "%s is of this network, in a format that this version reads", dir)
	default:
		e.report("data", OK, "none yet: the first start makes %s", dir)
	}
}

// isLocked reports whether a node holds the database's lock. It only asks:
// taking the lock could keep a node from starting.
func isLocked(dataDir string) bool {
	f, err := os.Open(filepath.Join(dataDir, "pebble", "LOCK"))
	if err != nil {
		return false
	}
	defer f.Close()
	lock := unix.Flock_t{Type: unix.F_RDLCK}
	return unix.FcntlFlock(f.Fd(), unix.F_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
}

func (e *exam) checkDisk() {
	dir, err := filepath.EvalSymlinks(e.home.DataDir())
	if err != nil {
		dir, err = e.Dir, nil
	} else {
		err = checkWritable(dir)
	}
	var disk unix.Statfs_t
	if e.passes("space", unix.Statfs(dir, &disk)) {
		e.judgeSpace(dir, disk.Bavail*uint64(disk.Bsize))
	}
	took, probeErr := timeSync(dir)
	if err := cmp.Or(err, probeErr); err != nil {
		e.report("disk", Fail, "cannot write in %s (%v): run as the user who owns all of it, on a disk that is writable and has room", dir, err)
	} else {
		e.judgeSync(dir, took)
	}
}

func (e *exam) judgeSpace(dir string, free uint64) {
	const remedy = "make room, or lower storage.retention"
	amount := fmt.Sprintf("%.1f GiB free for %s", float64(free)/(1<<30), dir)
	switch {
	case free < leastFree:
		e.report("space", Fail, "%s, and a node stops when its disk is full: %s", amount, remedy)
	case free < ampleFree:
		e.report("space", Warn, "%s, which a busy network fills in minutes: %s", amount, remedy)
	default:
		e.report("space", OK, "%s", amount)
	}
}

func (e *exam) judgeSync(dir string, took time.Duration) {
	took = took.Round(time.Microsecond)
	if took > slowSync {
		e.report("disk", Warn, "fsync takes %s, and a validator waits for one in every round: put %s on a local SSD", took, dir)
	} else {
		e.report("disk", OK, "writable, and fsync takes %s", took)
	}
}

// checkWritable finds what a run as another user has left behind.
func checkWritable(dir string) error {
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		err = cmp.Or(err, unix.Access(path, unix.R_OK|unix.W_OK))
		if err == nil || errors.Is(err, fs.ErrNotExist) { // a running node deletes files
			return nil
		}
		return fmt.Errorf("%s: %w", path, err)
	})
}

// timeSync returns the median time to append a page and sync it.
func timeSync(dir string) (time.Duration, error) {
	f, err := os.CreateTemp(dir, ".doctor-*")
	if err != nil {
		return 0, err
	}
	defer f.Close()
	// Without a name, the file goes however this process ends.
	if err := os.Remove(f.Name()); err != nil {
		return 0, err
	}
	times, page := make([]time.Duration, syncProbes), make([]byte, 4<<10)
	for i := range times {
		start := time.Now()
		_, err := f.Write(page)
		if err := cmp.Or(err, f.Sync()); err != nil {
			return 0, err
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times[syncProbes/2], nil
}
