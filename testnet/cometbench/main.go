// Command cometbench measures CometBFT and mysticeti one after the other on this
// machine, with four validator processes and 512-byte transactions each. It is a
// module of its own, so that CometBFT stays out of the main one.
//
//	cometbench -mysticeti bin/mysticeti -out DIR
//
// It writes each system's curve as JSON, and a plot of them all. Then it prints
// the highest rate that each system holds for a minute.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"
)

const (
	validators = 4
	txBytes    = 512
	// These are the terms of "mysticeti bench sweep".
	warmup         = 2 * time.Second
	maxP50Millis   = 1000
	sustainedShare = 0.97
)

// ladder is the rates to try, until two in a row are not sustained.
var ladder = []int{1000, 2000, 4000, 6000, 8000, 10_000, 12_000, 14_000, 17_000, 20_000, 25_000, 30_000, 40_000, 60_000, 100_000}

// curve and point are the JSON of "mysticeti bench sweep".
type curve struct {
	Name    string  `json:"name"`
	BestTPS float64 `json:"best_tps"`
	Points  []point `json:"points"`
}

type point struct {
	OfferedTPS   float64 `json:"offered_tps"`
	CommittedTPS float64 `json:"committed_tps"`
	P50          float64 `json:"p50_ms"`
	P95          float64 `json:"p95_ms"`
	Sustained    bool    `json:"sustained"`
}

func main() {
	binary := flag.String("mysticeti", "mysticeti", "the mysticeti executable")
	out := flag.String("out", "comparison", "directory for the results")
	window := flag.Duration("duration", 10*time.Second, "length of the measured window at each rate")
	hold := flag.Duration("hold", time.Minute, "how long each system must then hold its best rate")
	plan := flag.String("node", "", "run one CometBFT validator from this plan (used by the command itself)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	var err error
	if *plan != "" {
		err = runNode(*plan)
	} else {
		err = compare(ctx, *binary, *out, *window, *hold)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "cometbench:", err)
		os.Exit(1)
	}
}

func compare(ctx context.Context, binary, out string, window, hold time.Duration) error {
	if min(window, hold) < time.Second || max(window, hold) > 10*time.Minute {
		return fmt.Errorf("the duration is %s and the hold %s, and each must be 1s to 10m", window, hold)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	curves := make([]curve, 3)
	err := runBench(ctx, binary, &curves[0], "sweep", "--duration", window.String())
	for i, gossip := range []bool{true, false} {
		if err == nil {
			curves[1+i], err = climb(ctx, gossip, window)
		}
	}
	if err != nil {
		return err
	}
	plot := []string{"bench", "plot", "-o", filepath.Join(out, "comparison.svg")}
	for i, name := range []string{"mysticeti.json", "cometbft-gossip.json", "cometbft-no-gossip.json"} {
		text, err := json.MarshalIndent(curves[i], "", "  ")
		if err != nil {
			return err
		}
		plot = append(plot, filepath.Join(out, name))
		if err := os.WriteFile(plot[len(plot)-1], text, 0o644); err != nil {
			return err
		}
	}
	if err := exec.CommandContext(ctx, binary, plot...).Run(); err != nil {
		return err
	}
	return compareHeld(ctx, binary, curves, hold)
}

// runBench decodes the JSON of a "mysticeti bench" command.
func runBench(ctx context.Context, binary string, result any, args ...string) error {
	cmd := exec.CommandContext(ctx, binary, append(append([]string{"bench"}, args...), "--json")...)
	cmd.Stderr = os.Stderr
	// It deletes its network's data after one signal, but not after a second
	// from our terminal, or a kill.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	text, err := cmd.Output()
	if err != nil {
		return err
	}
	return json.Unmarshal(text, result)
}

func climb(ctx context.Context, gossip bool, window time.Duration) (curve, error) {
	c := curve{Name: "CometBFT, mempool gossip off"}
	if gossip {
		c.Name = "CometBFT, mempool gossip on"
	}
	failures := 0
	for _, rate := range ladder {
		p, err := measure(ctx, gossip, rate, window)
		if err != nil {
			return c, fmt.Errorf("%s, at %d a second: %w", c.Name, rate, err)
		}
		fmt.Fprintf(os.Stderr, "%s: offered %6d/s: %6.0f/s committed, p50 %6.1f ms\n", c.Name, rate, p.CommittedTPS, p.P50)
		c.Points = append(c.Points, p)
		failures++
		if p.Sustained {
			c.BestTPS, failures = p.OfferedTPS, 0
		} else if failures == 2 {
			break
		}
	}
	return c, nil
}
