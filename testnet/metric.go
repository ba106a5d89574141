package testnet

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

const sentBytesMetric = "mysticeti_p2p_sent_bytes_total"

// Metric returns the sum of the node's series whose text starts with a prefix:
// a metric's name, and perhaps its first labels.
func (n *Node) Metric(ctx context.Context, prefix string) (float64, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, n.API()+"/metrics", nil)
	if err != nil {
		return 0, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	var sum float64
	var found bool
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if line := lines.Text(); strings.HasPrefix(line, prefix) {
			value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			if err != nil {
				return 0, err
			}
			sum, found = sum+value, true
		}
	}
	if lines.Err() == nil && !found {
		return 0, fmt.Errorf("%s has no metric %s", n.Name(), prefix)
	}
	return sum, lines.Err()
}
