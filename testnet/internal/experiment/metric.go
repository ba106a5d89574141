package experiment

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// series selects the counters or gauges of a name, and if label is set, only
// those in which it has a value.
type series struct{ name, label, value string }

// readMetric returns the sum of a node's selected series.
func readMetric(ctx context.Context, n *cluster.Node, s series) (sum float64, err error) {
	text, err := bench.Download(ctx, n.API()+"/metrics")
	if err != nil {
		return 0, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(text))
	if err != nil {
		return 0, fmt.Errorf("the metrics of %s: %w", n.Name(), err)
	}
	var found bool
	for _, m := range families[s.name].GetMetric() {
		if s.label == "" || slices.ContainsFunc(m.GetLabel(), s.matches) {
			sum, found = sum+m.GetCounter().GetValue()+m.GetGauge().GetValue(), true
		}
	}
	if !found {
		return 0, fmt.Errorf("%s has no metric %s", n.Name(), s.name)
	}
	return sum, nil
}

func (s series) matches(l *dto.LabelPair) bool {
	return l.GetName() == s.label && l.GetValue() == s.value
}
