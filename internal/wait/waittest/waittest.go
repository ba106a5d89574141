// Package waittest lets a test wait for a condition, and not for a guessed time.
package waittest

import (
	"context"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const (
	// patience is far above what any condition needs, even on a busy machine.
	patience = 2 * time.Minute
	pause    = 10 * time.Millisecond
)

// Until waits for a condition to hold, and fails the test after two minutes.
// What names the condition, as in "the first commit".
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	if !poll(holds) {
		t.Fatalf("timed out waiting for %s", what)
	}
}

// Success is [Until] for an attempt that can say why it failed.
func Success(t testing.TB, what string, try func() error) {
	t.Helper()
	var last error
	if !poll(func() bool { last = try(); return last == nil }) {
		t.Fatalf("timed out waiting for %s: %v", what, last)
	}
}

// poll does not use the test's context, which has ended when clean-ups run.
func poll(holds func() bool) bool {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return wait.Until(ctx, pause, func() (bool, error) { return holds(), nil }) == nil
}
