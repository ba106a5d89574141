package faults

import (
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestDelayKeepsOrderAndThroughput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const delay = 80 * time.Millisecond
		near, far := net.Pipe()
		fault := Fault{Delay: delay}
		c, start := newFaultyConn(near, func() Fault { return fault }), time.Now()
		defer c.Close()
		buf := make([]byte, 1)
		for i := range byte(100) {
			if i == 50 {
				fault.Delay = 0 // and still nothing may overtake
			}
			buf[0] = i
			if _, err := c.Write(buf); err != nil || time.Since(start) != 0 {
				t.Fatalf("write %d: %v after %s", i, err, time.Since(start))
			}
		}
		for i := range byte(100) {
			if _, err := far.Read(buf); err != nil || buf[0] != i || time.Since(start) != delay {
				t.Fatalf("read %d: %v, %v after %s", i, buf, err, time.Since(start))
			}
		}
		fault.Blocked = true
		if _, err := c.Write(buf); !errors.Is(err, errBlocked) {
			t.Errorf("a write to a blocked peer got %v", err)
		}
	})
}

func TestDelayedBytesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		c, start := newFaultyConn(near, func() Fault { return Fault{Delay: time.Second} }), time.Now()
		defer c.Close()
		go func() { _, _ = io.Copy(io.Discard, far) }()
		for _, size := range []int{maxDelayedBytes, 1} {
			if _, err := c.Write(make([]byte, size)); err != nil {
				t.Fatal(err)
			}
		}
		if waited := time.Since(start); waited != time.Second {
			t.Errorf("a write to a full wire waited %s", waited)
		}
	})
}
