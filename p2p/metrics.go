package p2p

import (
	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	peers, topics               prometheus.Gauge
	dropped, refused, throttled *prometheus.CounterVec
	traffic                     *traffic
}

// What was lost because a queue was full, a peer was away or a stream failed.
const (
	dropPublish      = "publish"
	dropGossipOut    = "gossip_out"
	dropGossipIn     = "gossip_in"
	dropAnnounce     = "announce"
	dropPush         = "push"
	dropFetchBlocks  = "fetch_blocks"
	dropFetchCommits = "fetch_commits"
)

// Why a peer's input was turned away. The Handler counts invalid blocks.
const (
	refuseOversized    = "oversized"
	refuseMalformed    = "malformed"
	refuseBusy         = "busy"
	refuseRate         = "rate"
	refuseAnnouncement = "announcement"
	refuseStranger     = "stranger"
	refuseSubscription = "subscription"
	refuseConnection   = "connection"
	refuseOtherNetwork = "other_network"
	refuseTrickle      = "trickle"
)

// What a member waited for.
const (
	throttleBudget     = "budget"
	throttleConnection = "connection"
	throttleTrickle    = "trickle"
)

func newMetrics() *metrics {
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
	return &metrics{
		traffic: newTraffic(),
		peers:   gauge("peers", "Connected peers of this network."),
		topics:  gauge("topics", "Round topics subscribed to."),
		dropped: counters("dropped_total", "Messages lost to a full queue, an absent peer or a failed stream.", "queue",
			dropPublish, dropGossipOut, dropGossipIn, dropAnnounce, dropPush, dropFetchBlocks, dropFetchCommits),
		refused: counters("refused_total", "Input from peers that was turned away.", "reason",
			refuseOversized, refuseMalformed, refuseBusy, refuseRate, refuseAnnouncement,
			refuseStranger, refuseSubscription, refuseConnection, refuseOtherNetwork, refuseTrickle),
		throttled: counters("throttled_seconds_total", "Time for which members' streams and connections were made to wait.", "reason",
			throttleBudget, throttleConnection, throttleTrickle),
	}
}

func (m *metrics) register(r prometheus.Registerer) error {
	if r == nil {
		return nil
	}
	for _, c := range []prometheus.Collector{m.peers, m.topics, m.dropped, m.refused, m.throttled, m.traffic.sent, m.traffic.received} {
		if err := r.Register(c); err != nil {
			return err
		}
	}
	return nil
}

func (m *metrics) drop(queue string)    { m.dropped.WithLabelValues(queue).Inc() }
func (m *metrics) refuse(reason string) { m.refused.WithLabelValues(reason).Inc() }
