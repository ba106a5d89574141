package sim

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

var goodMatrices = []string{
	"from,east,west\neast,1,70.5\nwest,72,2\n",
	"# measured\n\n,east,west,,\nWest, 72, 2,,\n\"east\",1,70.5",
	"from;east;west\neast;1;70,5\nwest;72;2\n",
	"from\teast\twest\neast\t1\t70,5\nwest\t72\t2\n",
	"sep=;\nRound trips\n\n;from;east;west\n;east;1;70,500\n;west;72;2\n",
	"from,east,west\neast,1,70.500\nwest,72,2\n",
	"\teast\twest\neast\t1\t70.5\nwest\t72\t2\n",
}

func TestParseMatrix(t *testing.T) {
	want := &Matrix{[]string{"east", "west"}, [][]time.Duration{{ms, 70*ms + ms/2}, {72 * ms, 2 * ms}}}
	for _, text := range goodMatrices {
		if got, err := ParseMatrix(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	if got := want.OneWay(3, 2); got != 36*ms {
		t.Errorf("from validator 3 to 2 takes %s", got)
	}
}

func TestParseMatrixNamesTheMistake(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"", "needs a header"},
		{"from,a\n", "needs a header"},
		{"from" + strings.Repeat(",a", maxRegions+1) + "\na,1", "1 to 256 regions"},
		{strings.Repeat("\n", MaxMatrixBytes+1), "the limit is"},
		{"from,a\nb,1", `line 2: region "b" is not in the header: start each row`},
		{"from,a\na,1\n\na,2", `line 4: region "a" has a row already`},
		{"from,a,b\na,1,2", `"b" has a column but no row`},
		{"from,a,b\na,1", "line 2: 1 times for 2 regions: fill in"},
		{"from,a\na,\"1", "line 2"},
		{"from,a\na,5ms", "write milliseconds"},
		{"from,a\na,\"1,150\"", `line 2: the time to a is "1,150", which can be read in two ways`},
		{"from\ta\na\t1,150", "two ways"},
		{"from;a\na;1.150", "two ways"},
		{"from\ta\tb\na\t0,5\t1.150", "two ways"},
		{"from,a\na,-1", "write milliseconds"},
		{"from,a\na,NaN", "write milliseconds"},
		{"from,a\na,60001", "write milliseconds"},
	} {
		if _, err := ParseMatrix(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func FuzzParseMatrix(f *testing.F) {
	for _, text := range goodMatrices {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := ParseMatrix(text)
		if err != nil {
			return
		}
		if n := len(m.Regions); n < 1 || n > maxRegions {
			t.Fatalf("%d regions", n)
		}
		for i := range m.Regions {
			for j := range m.Regions {
				if d := m.OneWay(i, j); d < 0 || d > maxRoundTrip/2 {
					t.Fatalf("from %d to %d takes %s", i, j, d)
				}
			}
		}
	})
}

// A commit takes three message delays, and a block that is no leader's one more.
func TestLatencyIsAFewMessageDelays(t *testing.T) {
	s := small(4, 10*sec)
	s.Network.Jitter = 0
	if r := mustRun(t, s); r.P50 < 3*50 || r.P95 > 5*50+10 {
		t.Errorf("at 50 ms a message, p50 is %g ms and p95 %g ms", r.P50, r.P95)
	}
}

func TestLatencyAroundTheWorld(t *testing.T) {
	s := Default(10)
	s.Duration, s.TxSize = 20*sec, 16
	// No commit is sooner than a round trip from its origin to a quorum.
	var toQuorum []time.Duration
	for _, row := range s.Network.Latency.RoundTrip[:10] {
		toQuorum = append(toQuorum, slices.Sorted(slices.Values(row[:10]))[6])
	}
	slices.Sort(toQuorum)
	s.at(s.Duration, func(w *world) {
		if fastest := slices.Min(w.load.latencies); fastest < toQuorum[0] {
			t.Errorf("a commit took %s, and the nearest quorum is %s away", fastest, toQuorum[0])
		}
	})
	r, typical := mustRun(t, s), float64(toQuorum[5].Milliseconds())
	if r.P50 < 1.5*typical || r.P50 > 3*typical || r.P95 < r.P50 || r.P95 > 600 {
		t.Errorf("p50 is %g ms and p95 %g ms, with a quorum typically %g ms away and back", r.P50, r.P95, typical)
	}
}

func TestThreeOfTenCrashedLoseNoThroughput(t *testing.T) {
	for _, crashed := range [][]int{nil, {7, 8, 9}, {0, 1, 2}, {3, 5, 6}} {
		s := Default(10)
		s.Duration, s.TxSize, s.Crashed = 20*sec, 16, crashed
		if r := mustRun(t, s); r.CommittedTPS < 0.97*float64(s.Rate) || r.CommittedTPS > 1.03*float64(s.Rate) || r.P50 > 1000 {
			t.Errorf("with %v crashed, %g of %d a second commit, with p50 %g ms", crashed, r.CommittedTPS, s.Rate, r.P50)
		}
	}
}

// The load is two and a half times what the links carry, so rounds stall. That must
// not have blocks sent again while they are on their way.
func TestThinLinksLimitThroughput(t *testing.T) {
	s := small(4, 10*sec)
	s.TxSize, s.Rate, s.Network.Bandwidth = 1000, 400, 125_000
	// Each of four validators sends its transactions to three.
	most := 4 * s.Network.Bandwidth / 3 / float64(s.TxSize)
	s.Patience = 2 * time.Duration(float64(s.Duration)*float64(s.Rate)/most)
	if r := mustRun(t, s); r.CommittedTPS > most {
		t.Errorf("%g a second commit, and the links carry %g", r.CommittedTPS, most)
	}
}
