package testnet

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/node/home"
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

// saveProfiles writes a node's Go profiles of a window that opens after a delay.
func saveProfiles(ctx context.Context, h *home.Home, dir string, delay, window time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(delay):
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	base := "http://" + h.Config.Debug.Profiling + "/debug/pprof/"
	seconds := max(int(window.Seconds())-1, 1)
	return cmp.Or(
		download(ctx, fmt.Sprintf("%sprofile?seconds=%d", base, seconds), filepath.Join(dir, "cpu.prof")),
		download(ctx, base+"heap", filepath.Join(dir, "heap.prof")),
	)
}

func download(ctx context.Context, url, path string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return cmp.Or(err, fmt.Errorf("%s answered %s", url, response.Status))
	}
	return os.WriteFile(path, body, 0o644)
}
