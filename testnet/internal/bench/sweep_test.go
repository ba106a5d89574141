package bench

import (
	"encoding/xml"
	"strings"
	"testing"
)

func TestSweepFindsTheHighestSustainedRate(t *testing.T) {
	const capacity = 50_000
	for name, spoil := range map[string]func(*Result){
		"falls behind": func(r *Result) { r.CommittedTPS *= 0.9 },
		"is slow":      func(r *Result) { r.P50 = 1001 },
		"refuses":      func(r *Result) { r.Rejected = 1 },
		"loses":        func(r *Result) { r.Lost = 1 },
	} {
		c, err := Sweep(name, 1000, 1000, func(rate int) (Result, error) {
			r := Result{CommittedTPS: float64(rate), P50: 10}
			if rate > capacity {
				spoil(&r)
			}
			return r, nil
		})
		if err != nil || c.BestTPS > capacity || c.BestTPS < 0.9*capacity {
			t.Errorf("a system that %s above %d: got %v, %v", name, capacity, c.BestTPS, err)
		}
	}
}

func TestSweepEndsWhateverTheSystemDoes(t *testing.T) {
	for share, want := range map[float64]float64{0: 0, 1: maxSweepRate} {
		c, err := Sweep("", 1000, 1000, func(rate int) (Result, error) { return Result{CommittedTPS: share * float64(rate)}, nil })
		if err != nil || c.BestTPS != want {
			t.Errorf("got %v, %v, want %v", c.BestTPS, err, want)
		}
	}
}

func TestPlotKeepsNamesAsText(t *testing.T) {
	const name = `<script>&"`
	svg, err := Plot([]Curve{{Name: name, Points: []Point{{1000, 990, 15, 20, true}, {9000, 7000, 900, 1200, false}, {OfferedTPS: 1e5}}}})
	var doc struct {
		Text    []string   `xml:"text"`
		Circles []struct{} `xml:"circle"`
	}
	if err != nil || xml.Unmarshal([]byte(svg), &doc) != nil || len(doc.Circles) != 2 || doc.Text[len(doc.Text)-1] != name || strings.Contains(svg, "NaN") {
		t.Errorf("got %v and\n%s", err, svg)
	}
	if _, err := Plot([]Curve{{Name: "empty"}}); err == nil {
		t.Error("a plot of nothing is no error")
	}
}
