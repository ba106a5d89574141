package driver

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// slowDisk ends each write with the next error that it is sent.
type slowDisk chan error

func (d slowDisk) WriteSkipping(*block.Record, ...replica.Batch) error { return <-d }

func TestAFailedWriteShowsNothingAndFreesTheCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue, disk, shown := NewQueue(), make(slowDisk), 0
		w := &Writer{
			Queue: queue, Disk: disk, Seconds: prometheus.ObserverFunc(func(float64) {}),
			Observers: []func(*replica.Effects){func(*replica.Effects) { shown++ }},
		}
		stopped := make(chan error)
		go func() { stopped <- w.Run() }()
		out := replica.Effects{Write: replica.Batch{State: []replica.Entry{{Key: "k"}}}}
		queue.push(out)
		synctest.Wait()
		if shown != 0 {
			t.Fatal("a step was shown before it was stored")
		}
		disk <- nil

		queue.push(out)
		synctest.Wait() // the writer is in its second write
		pushed := make(chan struct{})
		go func() {
			for range maxSteps + 1 {
				queue.push(out)
			}
			close(pushed)
		}()
		synctest.Wait()
		if queue.Len() != maxSteps {
			t.Errorf("%d steps are queued, want %d", queue.Len(), maxSteps)
		}

		full := errors.New("the disk is full")
		disk <- full
		if err := <-stopped; !errors.Is(err, full) {
			t.Errorf("the writer stopped with %v", err)
		}
		<-pushed // synctest reports a deadlock if the core still waits
		if stored := queue.stored.Load(); shown != 1 || stored != 1 {
			t.Errorf("%d steps were shown and %d reported as stored, want only the first", shown, stored)
		}
	})
}
