package experiment

import (
	"context"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// Burden is what one honest validator went through, from its start to the end of a load.
type Burden struct {
	PeakRSSMiB     float64 `json:"peak_rss_mib"`
	LeaderTimeouts float64 `json:"leader_timeouts"`
	// Fetched is the blocks that it had to ask for, and got.
	Fetched float64 `json:"fetched_blocks"`
	// Equivocators is the members that it saw sign twins.
	Equivocators float64 `json:"equivocators"`
}

func readBurden(ctx context.Context, n *cluster.Node) (b Burden, err error) {
	for s, value := range map[series]*float64{
		{name: "mysticeti_leader_timeouts_total"}:            &b.LeaderTimeouts,
		{"mysticeti_blocks_received_total", "path", "fetch"}: &b.Fetched,
		{name: "mysticeti_equivocators"}:                     &b.Equivocators,
	} {
		if *value, err = readMetric(ctx, n, s); err != nil {
			return b, err
		}
	}
	usage, err := n.Usage()
	b.PeakRSSMiB = float64(usage.PeakRSS) / (1 << 20)
	return b, err
}
