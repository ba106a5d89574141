package cluster

import (
	"context"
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

func (n *Node) burden(ctx context.Context) (b Burden, err error) {
	for name, value := range map[string]*float64{
		"mysticeti_leader_timeouts_total":               &b.LeaderTimeouts,
		`mysticeti_blocks_received_total{path="fetch"}`: &b.Fetched,
		"mysticeti_equivocators":                        &b.Equivocators,
	} {
		if *value, err = n.Metric(ctx, name); err != nil {
			return b, err
		}
	}
	usage, err := n.Usage()
	b.PeakRSSMiB = float64(usage.PeakRSS) / (1 << 20)
	return b, err
}
