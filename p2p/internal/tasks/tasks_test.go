package tasks

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestWaitOutlastsTheGroupAndAdmitsNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Group
		start := time.Now()
		g.Go(func() { time.Sleep(time.Second) })
		g.Wait()
		if time.Since(start) != time.Second {
			t.Errorf("Wait returned after %s", time.Since(start))
		}
		g.Go(func() { t.Error("a task ran after Wait") })
		if g.Enter() {
			t.Error("a goroutine was admitted after Wait")
		}
	})
}
