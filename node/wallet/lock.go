package wallet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/pause"
)

const lockPoll = 20 * time.Millisecond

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
			if err = pause.For(ctx, lockPoll); err == nil {
				continue
			}
			err = fmt.Errorf("another command is using it (%w): try again when that has ended", err)
		}
		_ = f.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
}
