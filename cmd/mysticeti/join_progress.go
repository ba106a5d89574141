package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	redrawInterval = 200 * time.Millisecond
	barWidth       = 24
)

// followProgress reports on a node until it stops, or ctx ends. A log hears
// nothing while the node is at the tip.
func followProgress(ctx context.Context, live *progress, n *node.Node) {
	ticker := time.NewTicker(redrawInterval)
	defer ticker.Stop()
	var role string
	for {
		select {
		case <-ctx.Done():
			return
		case <-n.Done():
			return
		case <-ticker.C:
		}
		s := n.Status()
		if s.Ready && s.Role != role {
			role = s.Role
			live.note(fmt.Sprintf("Caught up at commit %d, and running as a %s. Ctrl-C stops it.", s.CommitIndex, role))
		}
		if live.terminal || !s.Ready {
			live.update(progressLine(s))
		}
	}
}

func progressLine(s client.Status) string {
	switch {
	case s.Ready:
		return fmt.Sprintf("%s: epoch %d, commit %d, %d peers", s.Role, s.Epoch, s.CommitIndex, s.Peers)
	case s.Syncing == client.SyncingSnapshot:
		return fmt.Sprintf("fetching a snapshot: the tip is commit %d, %d peers", s.TargetIndex, s.Peers)
	case s.TargetIndex > s.CommitIndex:
		share := float64(s.CommitIndex) / float64(s.TargetIndex)
		bar := strings.Repeat("#", int(share*barWidth))
		return fmt.Sprintf("[%-*s] %2d%% commit %d of %d, %d peers", barWidth, bar, int(100*share), s.CommitIndex, s.TargetIndex, s.Peers)
	}
	return fmt.Sprintf("waiting for the network: commit %d, %d peers", s.CommitIndex, s.Peers)
}
