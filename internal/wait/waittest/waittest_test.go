package waittest

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// failures records what would have ended a test.
type failures struct {
	testing.TB
	messages []string
}

func (f *failures) Fatalf(format string, args ...any) {
	f.messages = append(f.messages, fmt.Sprintf(format, args...))
}

func TestOnlyWhatNeverHoldsFailsTheTest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, start := &failures{TB: t}, time.Now()
		Until(f, "a minute", func() bool { return time.Since(start) > time.Minute })
		Success(f, "nothing", func() error { return nil })
		Until(f, "a commit", func() bool { return false })
		Success(f, "an answer", func() error { return errors.New("refused") })
		if want := []string{"timed out waiting for a commit", "timed out waiting for an answer: refused"}; !slices.Equal(f.messages, want) {
			t.Errorf("got %q", f.messages)
		}
	})
}
