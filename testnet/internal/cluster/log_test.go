package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestALongLogIsRotatedUnderItsWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), LogFile)
	if err := os.WriteFile(path, []byte("an earlier run\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	script := fmt.Sprintf(`head -c %d /dev/zero; until [ -e "$0.1" ] && [ ! -s "$0" ]; do sleep 0.05; done; echo end`, maxLogBytes)
	p, err := Spawn(path, nil, "sh", "-c", script, path)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Kill()
	select {
	case <-p.done:
	case <-time.After(time.Minute):
		t.Fatal("the log was never rotated")
	}
	old, _ := os.ReadFile(path + ".1")
	if now, _ := os.ReadFile(path); string(now) != "end\n" || p.lastWords != "end" || !strings.HasPrefix(string(old), "an earlier run\n") {
		t.Errorf("the log has %.20q, its last words are %.20q, and the old one starts with %.20q", now, p.lastWords, old)
	}
}
