package doctor

import (
	"errors"
	"os"
	"slices"
	"strings"
	"syscall"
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
	t.Chdir(t.TempDir())
	if err := errors.Join(os.Chmod(".", 0o777), os.WriteFile("LOCK", nil, 0o400)); err != nil {
		t.Fatal(err)
	}
	// Root can write any file. The check goes by the real user, so change that one.
	if os.Getuid() == 0 {
		const nobody = 65534
		if err := syscall.Setreuid(nobody, -1); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = syscall.Setreuid(0, -1) })
	}
	if err := checkWritable("."); err == nil || !strings.HasPrefix(err.Error(), "LOCK: ") {
		t.Errorf("got %v", err)
	}
}
