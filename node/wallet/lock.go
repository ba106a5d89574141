package wallet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const lockPoll = 20 * time.Millisecond

// lock waits for the exclusive lock on a file. Closing the file releases it,
// and so does the end of the process, however that comes.
func lock(ctx context.Context, path string, waiting func()) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	announce := sync.OnceFunc(waiting)
	var held bool
	err = wait.Until(ctx, lockPoll, func() (bool, error) {
		err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		held = errors.Is(err, syscall.EWOULDBLOCK)
		if held {
			announce()
			return false, nil
		}
		return true, err
	})
	if held {
		err = fmt.Errorf("%w (%w): try again when that has ended", ErrLocked, ctx.Err())
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return f, nil
}
