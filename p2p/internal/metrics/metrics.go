// Package metrics holds the network's Prometheus metrics and the values of their
// labels. Every label has its series from the start, so a rate needs no first event.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
)

// Metrics are those of one network.
type Metrics struct {
	Peers, Topics               prometheus.Gauge
	Dropped, Refused, Throttled *prometheus.CounterVec
	Traffic                     *Traffic
}

// What was lost because a queue was full, a peer was away or a stream failed.
const (
	DropPublish      = "publish"
	DropGossipOut    = "gossip_out"
	DropGossipIn     = "gossip_in"
	DropAnnounce     = "announce"
	DropPush         = "push"
	DropFetchBlocks  = "fetch_blocks"
	DropFetchCommits = "fetch_commits"
)

// Why a peer's input was turned away. The Handler counts invalid blocks.
const (
	RefuseOversized    = "oversized"
	RefuseMalformed    = "malformed"
	RefuseBusy         = "busy"
	RefuseRate         = "rate"
	RefuseAnnouncement = "announcement"
	RefuseStranger     = "stranger"
	RefuseSubscription = "subscription"
	RefuseConnection   = "connection"
	RefuseOtherNetwork = "other_network"
	RefuseTrickle      = "trickle"
)

// What a member waited for.
const (
	ThrottleBudget     = "budget"
	ThrottleConnection = "connection"
	ThrottleTrickle    = "trickle"
)

// New returns metrics that are not registered.
func New() *Metrics {
	gauge := func(name, help string) prometheus.Gauge {
		return prometheus.NewGauge(prometheus.GaugeOpts{Name: "mysticeti_p2p_" + name, Help: help})
	}
	counters := func(name, help, label string, values ...string) *prometheus.CounterVec {
		vec := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "mysticeti_p2p_" + name, Help: help}, []string{label})
		for _, v := range values {
			vec.WithLabelValues(v)
		}
		return vec
	}
	return &Metrics{
		Traffic: newTraffic(),
		Peers:   gauge("peers", "Connected peers of this network."),
		Topics:  gauge("topics", "Round topics subscribed to."),
		Dropped: counters("dropped_total", "Messages lost to a full queue, an absent peer or a failed stream.", "queue",
			DropPublish, DropGossipOut, DropGossipIn, DropAnnounce, DropPush, DropFetchBlocks, DropFetchCommits),
		Refused: counters("refused_total", "Input from peers that was turned away.", "reason",
			RefuseOversized, RefuseMalformed, RefuseBusy, RefuseRate, RefuseAnnouncement,
			RefuseStranger, RefuseSubscription, RefuseConnection, RefuseOtherNetwork, RefuseTrickle),
		Throttled: counters("throttled_seconds_total", "Time for which members' streams and connections were made to wait.", "reason",
			ThrottleBudget, ThrottleConnection, ThrottleTrickle),
	}
}

// Register does nothing for nil.
func (m *Metrics) Register(r prometheus.Registerer) error {
	if r == nil {
		return nil
	}
	for _, c := range []prometheus.Collector{m.Peers, m.Topics, m.Dropped, m.Refused, m.Throttled, m.Traffic.Sent, m.Traffic.Received} {
		if err := r.Register(c); err != nil {
			return err
		}
	}
	return nil
}

// Drop counts a lost message.
func (m *Metrics) Drop(queue string) { m.Dropped.WithLabelValues(queue).Inc() }

// Refuse counts input that was turned away.
func (m *Metrics) Refuse(reason string) { m.Refused.WithLabelValues(reason).Inc() }
