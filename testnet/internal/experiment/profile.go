package experiment

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
)

// enableProfiling gives a home a profiling address that is free at this moment.
func enableProfiling(h *home.Home) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	h.Config.Debug.Profiling = listener.Addr().String()
	return cmp.Or(listener.Close(), h.SaveConfig())
}

// saveProfiles writes a node's Go profiles of a window that opens after a delay, and its metrics at the end.
func saveProfiles(ctx context.Context, h *home.Home, dir string, delay, window time.Duration) error {
	if wait.For(ctx, delay) != nil {
		return ctx.Err()
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	base := "http://" + h.Config.Debug.Profiling + "/debug/pprof/"
	seconds := max(int(window.Seconds())-1, 1)
	return cmp.Or(
		saveProfile(ctx, fmt.Sprintf("%sprofile?seconds=%d", base, seconds), filepath.Join(dir, "cpu.prof")),
		saveProfile(ctx, base+"heap", filepath.Join(dir, "heap.prof")),
		saveProfile(ctx, "http://"+h.Config.API.Listen+"/metrics", filepath.Join(dir, "metrics.txt")),
	)
}

func saveProfile(ctx context.Context, url, path string) error {
	profile, err := bench.Download(ctx, url)
	if err != nil {
		return err
	}
	return os.WriteFile(path, profile, 0o644)
}
