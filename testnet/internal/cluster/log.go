package cluster

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"time"
)

const (
	// logTailBytes is how much of a log is searched for the cause of an exit.
	logTailBytes = 256 << 10
	// A log is looked at this often, and rotated if it has more than maxLogBytes.
	rotateEvery = time.Second
	maxLogBytes = 16 << 20
)

// rotate moves a log's content to path.1 if it is above a limit, and reports
// whether it did. The process appends to the file itself, so that its last words
// outlast us. So the file is copied and emptied, and a line in between is lost.
func rotate(path string, limit int64) bool {
	if info, err := os.Stat(path); err != nil || info.Size() <= limit {
		return false
	}
	// If the copy fails the disk may be full, so the log is emptied all the same.
	if tail, err := readTail(path, 0, 2*limit); err == nil {
		_ = os.WriteFile(path+".1", tail, 0o600)
	}
	return os.Truncate(path, 0) == nil
}

// lastWords returns the last line that a log has after an offset. After a
// crash it returns the line that names the cause, not the end of the stacks.
func lastWords(logPath string, from int64) string {
	tail, err := readTail(logPath, from, logTailBytes)
	if err != nil {
		return fmt.Sprintf("(%v)", err)
	}
	last := []byte("(none)")
	for line := range bytes.Lines(tail) {
		line = bytes.TrimSpace(line)
		if len(line) > 0 {
			last = line
		}
		if bytes.HasPrefix(line, []byte("panic: ")) || bytes.HasPrefix(line, []byte("fatal error: ")) {
			break
		}
	}
	return string(last)
}

func readTail(path string, from, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	end, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.NewSectionReader(f, max(from, end-limit), limit))
}
