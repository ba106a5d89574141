//go:build mutants

package mutants

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const (
	// maxSeeds is how many scenarios a bug may survive.
	maxSeeds = 2000
	// patience ends a hunt that a bug has sent into an endless loop.
	patience = 10 * time.Minute
)

func TestSimulatorCatchesPlantedBugs(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			hunt := filepath.Join(dir, "hunt")
			run(t, "go", "build", "-tags=mutants", "-buildvcs=false", "-ldflags=-s -w", "-overlay", plant(t, dir, m), "-o", hunt, "./hunt")
			family := cmp.Or(m.family, sim.RandomFamily)
			found := run(t, hunt, "-family", string(family), "-seeds", strconv.Itoa(maxSeeds), "-with", m.with, "-want", m.want)
			number, violation, _ := strings.Cut(found, " ")
			seed, err := strconv.ParseUint(number, 10, 64)
			check(t, err)
			// This process has no bug planted.
			if _, err := sim.Run(family.Scenario(seed)); err != nil {
				t.Fatalf("seed %d fails without the bug too, %v; replay it with: %s", seed, err, family.ReplayCommand(seed))
			}
			t.Logf("%s: caught by %s seed %d %.200s", m.name, family, seed, violation)
		})
	}
}

// plant writes the changed file to dir, and returns the overlay that names it.
func plant(t *testing.T, dir string, m mutant) string {
	original, err := filepath.Abs(filepath.Join("..", "..", "..", m.file))
	check(t, err)
	source, err := os.ReadFile(original)
	check(t, err)
	if n := bytes.Count(source, []byte(m.right)); n != 1 {
		t.Fatalf("%s holds %q %d times, not once: bring table_test.go up to date", m.file, m.right, n)
	}
	changed, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	check(t, os.WriteFile(changed, bytes.Replace(source, []byte(m.right), []byte(m.wrong), 1), 0o600))
	text, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{original: changed}})
	check(t, err)
	check(t, os.WriteFile(overlay, text, 0o600))
	return overlay
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	output, err := tether.Command(ctx, program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", filepath.Base(program), err, output)
	}
	return strings.TrimSpace(string(output))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
