package wire

import (
	"runtime"
	"testing"
)

// A process may dial light clients for as long as it runs.
func TestClosedHostsLeaveNoMemoryBehind(t *testing.T) {
	const hosts, slackPerHost = 100, 4 << 10
	heapAfter := func(count int) int64 {
		for range count {
			h, err := NewClientHost()
			if err == nil {
				err = h.Close()
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // Pools empty in two cycles.
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	warm := heapAfter(5)
	each := (heapAfter(hosts) - warm) / hosts
	t.Logf("%d bytes stay of each host", each)
	if each > slackPerHost {
		t.Error("closed hosts leak")
	}
}
