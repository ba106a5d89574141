package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

// compareHeld prints what mysticeti and the better CometBFT hold for a longer
// window. The curves are mysticeti's, and CometBFT's with gossip on and off.
func compareHeld(ctx context.Context, binary string, curves []curve, window time.Duration) error {
	ours, err := held(curves[0], func(rate int) (point, error) {
		var run struct {
			point
			Rejected, Lost, Failed, Unsent int
		}
		err := runBench(ctx, binary, &run, "--rate", fmt.Sprint(rate), "--duration", window.String())
		run.Sustained = run.keepsUp() && run.Rejected+run.Lost+run.Failed+run.Unsent == 0
		return run.point, err
	})
	if err != nil {
		return err
	}
	better, gossip := curves[2], curves[1].BestTPS > curves[2].BestTPS
	if gossip {
		better = curves[1]
	}
	theirs, err := held(better, func(rate int) (point, error) { return measure(ctx, gossip, rate, window) })
	if err == nil {
		fmt.Printf("ratio: %.1f\n", ours/theirs)
	}
	return err
}

// held tries a curve's sustained rates from the top, and returns the first that holds.
func held(c curve, measure func(rate int) (point, error)) (float64, error) {
	for _, swept := range slices.Backward(c.Points) {
		if !swept.Sustained {
			continue
		}
		p, err := measure(int(swept.OfferedTPS))
		if err != nil {
			return 0, fmt.Errorf("%s, at %.0f a second: %w", c.Name, swept.OfferedTPS, err)
		}
		if p.Sustained {
			fmt.Printf("%-32s holds %7.0f/s at p50 %.0f ms\n", c.Name, swept.OfferedTPS, p.P50)
			return swept.OfferedTPS, nil
		}
		fmt.Fprintf(os.Stderr, "%s does not hold %.0f/s: %.0f/s committed, p50 %.0f ms\n", c.Name, swept.OfferedTPS, p.CommittedTPS, p.P50)
	}
	return 0, fmt.Errorf("%s holds none of its rates", c.Name)
}

func (p point) keepsUp() bool {
	return p.CommittedTPS >= sustainedShare*p.OfferedTPS && p.P50 <= maxP50Millis
}
