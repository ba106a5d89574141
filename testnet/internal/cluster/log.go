package cluster

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// logTailBytes is how much of a log is searched for the cause of an exit.
const logTailBytes = 256 << 10

// lastWords returns the last line that a log has after an offset. After a
// crash it returns the line that names the cause, not the end of the stacks.
func lastWords(logPath string, from int64) string {
	tail, err := readTail(logPath, from)
	if err != nil {
		return fmt.Sprintf("(%v)", err)
	}
	last := []byte("(none)")
	for line := range bytes.Lines(tail) {
		if line = bytes.TrimSpace(line); len(line) > 0 {
			last = line
		}
		if bytes.HasPrefix(line, []byte("panic: ")) || bytes.HasPrefix(line, []byte("fatal error: ")) {
			break
		}
	}
	return string(last)
}

func readTail(path string, from int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	end, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.NewSectionReader(f, max(from, end-logTailBytes), logTailBytes))
}
