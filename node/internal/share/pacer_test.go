package share

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func numbered(i int) Client { return ClientAt(netip.AddrFrom4([4]byte{192, 0, 2, byte(i)})) }

func TestAGreedyClientGetsItsShareAndTheOthersNeverWait(t *testing.T) {
	const cost, length = 10 * time.Millisecond, 20 * time.Second
	for others, shares := range map[int]int{1: 4, 10: 31, 100: maxShares} {
		synctest.Test(t, func(t *testing.T) {
			p, end := NewPacer(2), time.Now().Add(length)
			var clients sync.WaitGroup
			for i := range others {
				p.Notice(numbered(i + 1))
				clients.Go(func() {
					for ; time.Now().Before(end); time.Sleep(time.Second) {
						p.Notice(numbered(i + 1))
						if !p.Admit(t.Context(), numbered(i+1), cost/10, 0) {
							t.Errorf("client %d had to wait", i+1)
						}
					}
				})
			}
			var admitted atomic.Int64
			for range 8 { // more connections earn nothing
				clients.Go(func() {
					for p.Admit(t.Context(), numbered(0), cost, time.Until(end)) && time.Now().Before(end) {
						admitted.Add(1)
					}
				})
			}
			clients.Wait()
			got, want := time.Duration(admitted.Load())*cost, 2*length/time.Duration(shares)
			if got < want || got > want+2*burst {
				t.Errorf("beside %d others it got %s, want %s", others, got, want)
			}
		})
	}
}

func TestHeavyClientsAloneShareEverything(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cost, length = 10 * time.Millisecond, 20 * time.Second
		p, end := NewPacer(1), time.Now().Add(length)
		var clients sync.WaitGroup
		p.Notice(numbered(0))
		p.Notice(numbered(1))
		for i := range 2 {
			clients.Go(func() {
				var got time.Duration
				for ; p.Admit(t.Context(), numbered(i), cost, length) && time.Now().Before(end); got += cost {
					p.Notice(numbered(i))
				}
				if (got - length/2).Abs() > burst {
					t.Errorf("client %d got %s of %s", i, got, length)
				}
			})
		}
		clients.Wait()
	})
}

func TestALoneClientNeverWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, lone := NewPacer(1), numbered(0)
		p.Notice(lone)
		for range 3 {
			if !p.Admit(t.Context(), lone, time.Hour, 0) {
				t.Fatal("it had to wait")
			}
		}
		p.Notice(numbered(1))
		if !p.Admit(t.Context(), lone, time.Hour, 0) || p.Admit(t.Context(), lone, 0, time.Second) {
			t.Error("only what it does beside another should count against it")
		}
		if !p.Admit(t.Context(), lone, 0, activeFor) {
			t.Error("it still waits after the other has left")
		}
	})
}
