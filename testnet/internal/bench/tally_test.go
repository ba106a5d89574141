package bench

import (
	"bytes"
	"compress/flate"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mysticeti-go/mysticeti/node/client"
)

func TestWindowAndLatency(t *testing.T) {
	// One a millisecond, each committed after 250 ms; those of the warm-up after 900.
	tally := newTally(Config{APIs: []string{""}, Rate: 1000, Warmup: time.Second, Duration: 2 * time.Second}, 0)
	source := newPayloads(7, minSize)
	tally.answered(span{0, 1500}, nil)
	for seq := range int64(3000) {
		delay := 250 * time.Millisecond
		if seq < 1000 {
			delay = 900 * time.Millisecond
		}
		tally.delivered([]client.Transaction{{Data: source.batch(span{seq, seq + 1})[0]}}, 7, tally.due(seq)+delay)
	}
	tally.answered(span{1500, 3000}, nil) // answered after their commits
	got := tally.totals.result(2 * time.Second)
	want := Result{OfferedTPS: 1000, CommittedTPS: (900 + 1750) / 2, P50: got.P50, P95: got.P50, P99: got.P50, Accepted: 3000, Committed: 3000}
	if got != want || got.P50 < 250 || got.P50 > 252.5 {
		t.Errorf("got %+v, want %+v at 250 ms", got, want)
	}
}

func TestScheduleCountsWhatIsDue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := schedule{rate: rapid.Int64Range(1, 1e6).Draw(t, "rate"), lanes: rapid.Int64Range(1, 20).Draw(t, "lanes")}
		s.lane = rapid.Int64Range(0, s.lanes-1).Draw(t, "lane")
		at := time.Duration(rapid.Int64Range(0, 1e12).Draw(t, "at"))
		if n := s.before(at); s.due(n) < at || n > 0 && s.due(n-1) >= at {
			t.Fatalf("%d before %s, but the next is due at %s", n, at, s.due(n))
		}
	})
}

func TestQuantilesAreWithinOnePercent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		micros := rapid.SliceOfN(rapid.Int64Range(0, 1e9), 100, 100).Draw(t, "micros")
		var h histogram
		for _, m := range micros {
			h.add(time.Duration(m) * time.Microsecond)
		}
		slices.Sort(micros)
		for _, percent := range []int{50, 95, 99} {
			if got, want := h.quantile(float64(percent)/100), float64(micros[percent-1])/1000; got < want || got > want*1.01 {
				t.Fatalf("p%d is %v, want %v", percent, got, want)
			}
		}
	})
}

func TestPayloadsDoNotCompress(t *testing.T) {
	source := newPayloads(1, 512)
	var raw []byte
	for seq := int64(0); seq < 100; seq += 5 {
		raw = append(raw, bytes.Join(source.batch(span{seq, seq + 5}), nil)...)
	}
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.BestCompression)
	_, _ = w.Write(raw)
	if err := w.Close(); err != nil || packed.Len() < len(raw)*95/100 {
		t.Errorf("%d bytes pack into %d: %v", len(raw), packed.Len(), err)
	}
}
