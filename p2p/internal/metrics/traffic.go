package metrics

import (
	bandwidth "github.com/libp2p/go-libp2p/core/metrics"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/prometheus/client_golang/prometheus"
)

// Traffic counts the bytes on all streams, at one atomic addition for each read
// or write. It replaces libp2p's meters, which cost a look-up by peer and protocol.
type Traffic struct {
	*bandwidth.BandwidthCounter // stays empty
	Sent, Received              prometheus.Counter
}

func newTraffic() *Traffic {
	return &Traffic{
		bandwidth.NewBandwidthCounter(),
		prometheus.NewCounter(prometheus.CounterOpts{Name: "mysticeti_p2p_sent_bytes_total", Help: "Bytes written to peers' streams."}),
		prometheus.NewCounter(prometheus.CounterOpts{Name: "mysticeti_p2p_received_bytes_total", Help: "Bytes read from peers' streams."}),
	}
}

// LogSentMessage counts a write.
func (t *Traffic) LogSentMessage(size int64) { t.Sent.Add(float64(max(size, 0))) }

// LogRecvMessage counts a read.
func (t *Traffic) LogRecvMessage(size int64) { t.Received.Add(float64(max(size, 0))) }

// LogSentMessageStream does nothing.
func (*Traffic) LogSentMessageStream(int64, protocol.ID, peer.ID) {}

// LogRecvMessageStream does nothing.
func (*Traffic) LogRecvMessageStream(int64, protocol.ID, peer.ID) {}
