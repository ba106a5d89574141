//go:build e2e && linux

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/tether"
)

func TestE2ESystemdAcceptsTheUnit(t *testing.T) {
	shipped, err := os.ReadFile(unitFile)
	check(t, err)
	// It requires the program to exist. For a key that it does not know it only prints a line.
	unit := strings.Replace(string(shipped), "/usr/local/bin/mysticeti", program, 1)
	verify := func(text string) string {
		path := filepath.Join(t.TempDir(), "mysticeti.service")
		check(t, os.WriteFile(path, []byte(text), 0o644))
		output, err := tether.Command(bounded(t), "systemd-analyze", "verify", "--man=no", path).CombinedOutput()
		if err != nil {
			t.Fatalf("systemd-analyze: %v\n%s", err, output)
		}
		return string(output)
	}
	if complaints := verify(unit); strings.Contains(complaints, "mysticeti.service") {
		t.Error(complaints)
	}
	if !strings.Contains(verify(strings.Replace(unit, "RestartSec", "RestartSecs", 1)), "mysticeti.service") {
		t.Error("a misspelt key draws no complaint, so this test would miss one")
	}
}
