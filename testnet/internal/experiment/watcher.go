package experiment

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// watcher is a process of "watch", and the times at which it printed commits.
type watcher struct {
	*cluster.Process
	seen    timeline
	partial []byte // the start of a line
}

func startWatcher(binary, logPath string, via *cluster.Node) (w *watcher, err error) {
	w = &watcher{}
	w.Process, err = cluster.Spawn(logPath, w, binary, "watch", via.Address(), "--network", via.Home.Genesis.ID().String(), "--json")
	return w, err
}

// Write takes the process's standard output.
func (w *watcher) Write(output []byte) (int, error) {
	w.partial = append(w.partial, output...)
	for {
		line, rest, whole := bytes.Cut(w.partial, []byte("\n"))
		if !whole {
			return len(output), nil
		}
		var commit client.Commit
		if err := json.Unmarshal(line, &commit); err != nil {
			return 0, err
		}
		w.seen.add(commit.Index, commit.Epoch, 0)
		w.partial = rest
	}
}

// awaitWatchers waits until each has printed what node0 has now.
func (s *scene) awaitWatchers(ctx context.Context, watchers []*watcher) error {
	tip := s.seen.at(time.Now()).index
	for _, w := range watchers {
		err := wait.Until(ctx, pollInterval, func() (bool, error) {
			if err := w.Err(); err != nil {
				return false, fmt.Errorf("watch ended: %w", err)
			}
			return w.seen.at(time.Now()).index >= tip, s.Err()
		})
		if err != nil {
			return fmt.Errorf("waiting for a light client to print commit %d: %w", tip, err)
		}
	}
	return nil
}

// delays returns, in ascending order, the milliseconds by which a watcher
// followed node0 for each commit of a window. It must have printed them all.
func (s *scene) delays(w *watcher, from, to time.Time) []float64 {
	made := s.seen.before(to) // commit i is at i-1
	var delays []float64
	for _, printed := range w.seen.before(time.Now()) {
		if i := int(printed.index) - 1; i >= 0 && i < len(made) && !made[i].time.Before(from) {
			delays = append(delays, printed.time.Sub(made[i].time).Seconds()*1000)
		}
	}
	slices.Sort(delays)
	return delays
}
