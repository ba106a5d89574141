package chaos

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// A fresh network changes epoch and prunes often, and leaves the machine some CPU.
const (
	epoch         = 5 * time.Second
	retention     = 15 * time.Second
	roundInterval = 20 * time.Millisecond
)

// RunFresh is [Run] on a new network of processes, in a temporary directory
// and on free ports. It keeps the directory only if the run fails.
func RunFresh(ctx context.Context, binary string, validators int, cfg Config) (report Report, kept string, err error) {
	layout, err := cluster.FreeLayout(validators)
	if err := cmp.Or(cfg.Validate(), err); err != nil {
		return report, "", err
	}
	layout.Epoch = epoch
	dir, err := os.MkdirTemp("", "mysticeti-chaos-")
	if err != nil {
		return report, "", err
	}
	processes, err := launch(binary, dir, layout)
	if err != nil {
		return report, "", cmp.Or(err, os.RemoveAll(dir))
	}
	fmt.Fprintf(cfg.Progress, "The homes and logs are in %s.\n", dir)
	report, err = Run(ctx, processes.Network(), cfg)
	running := processes.Cluster()
	// A node's death explains any other failure.
	err = cmp.Or(running.Err(), err, running.Stop())
	report.conclude(err)
	if err != nil && ctx.Err() == nil {
		return report, dir, err
	}
	return report, "", cmp.Or(err, os.RemoveAll(dir))
}

func launch(binary, dir string, layout cluster.Layout) (*cluster.Processes, error) {
	homes, err := cluster.Init(dir, layout)
	if err != nil {
		return nil, err
	}
	for _, h := range homes {
		h.Config.Storage.Retention, h.Config.Consensus.MinRoundInterval = home.Duration(retention), home.Duration(roundInterval)
		if err := h.SaveConfig(); err != nil {
			return nil, err
		}
	}
	return cluster.Launch(binary, dir, homes)
}
