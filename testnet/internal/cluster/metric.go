package cluster

import (
	"context"
	"fmt"
	"strconv"
	"strings"
)

const sentBytesMetric = "mysticeti_p2p_sent_bytes_total"

// Metric returns the sum of the node's series whose text starts with a prefix:
// a metric's name, and perhaps its first labels.
func (n *Node) Metric(ctx context.Context, prefix string) (float64, error) {
	metrics, err := Download(ctx, n.API()+"/metrics")
	if err != nil {
		return 0, err
	}
	var sum float64
	var found bool
	for line := range strings.SplitSeq(string(metrics), "\n") {
		if strings.HasPrefix(line, prefix) {
			value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			if err != nil {
				return 0, err
			}
			sum, found = sum+value, true
		}
	}
	if !found {
		return 0, fmt.Errorf("%s has no metric %s", n.Name(), prefix)
	}
	return sum, nil
}
