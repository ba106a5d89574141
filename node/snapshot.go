package node

import (
	"context"
	"errors"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/snapshot"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

var errNoRestore = errors.New("the application cannot take a snapshot: connect to a node in archive mode, or give the application a Restore method")

func (n *Node) newSyncer() *snapshot.Syncer {
	cfg := snapshot.Config{View: n.view.Load, Install: n.install, Archive: n.home.Config.Storage.Archive, Log: n.log}
	if _, restores := n.opts.App.(Restorer); n.opts.App != nil && !restores {
		cfg.Forbidden = errNoRestore
	}
	return snapshot.New(cfg)
}

// install returns once the view shows the outcome.
func (n *Node) install(ctx context.Context, s replica.Snapshot) error {
	done := make(chan error, 1)
	n.post(func(r *replica.Replica, _ time.Time) {
		err := r.Install(s)
		n.publishView()
		done <- err
	})
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
