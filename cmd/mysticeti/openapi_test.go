//go:build e2e

package main

import (
	"context"
	"encoding/hex"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/tether"
)

// The generator and the program that uses its client are a module of their own.
func TestE2EAGeneratedClientSubmitsAndReads(t *testing.T) {
	n, dir := startWithAPI(t, "[api]\n"), t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/generated")))
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute) // the generator may have to be built
	defer cancel()
	run := func(args ...string) {
		t.Helper()
		cmd := tether.Command(ctx, "go", args...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("go %q: %v\n%s", args, err, out)
		}
	}
	description, err := filepath.Abs(repository + "/node/internal/api/openapi.yaml")
	check(t, err)
	run("tool", "oapi-codegen", "-generate", "types,client", "-package", "main", "-o", "client.go", description)

	key := ledger.NewKey([32]byte{1})
	signed := ledger.Tx{Network: n.Home.Genesis.ID(), LastEpoch: 64, Op: ledger.Draw{Amount: 1}}.Sign(key)
	run("run", ".", n.API(), hex.EncodeToString(signed.Bytes), key.Address().String())
}
