package doctor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestLittleSpaceAndSlowSyncsAreReported(t *testing.T) {
	var e exam
	e.judgeSpace("d", leastFree-1)
	e.judgeSpace("d", leastFree)
	e.judgeSpace("d", ampleFree)
	e.judgeSync("d", slowSync+time.Millisecond)
	e.judgeSync("d", slowSync)
	if !slices.EqualFunc(e.checks, []Status{Fail, Warn, OK, Warn, OK}, func(c Check, s Status) bool { return c.Status == s }) {
		t.Errorf("got %+v", e.checks)
	}
}

func TestAFileThatTheNodeCannotWriteIsNamed(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root can write any file")
	}
	path := filepath.Join(t.TempDir(), "LOCK")
	if err := os.WriteFile(path, nil, 0o400); err != nil {
		t.Fatal(err)
	}
	if err := checkWritable(filepath.Dir(path)); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}
