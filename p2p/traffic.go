package p2p

import (
	bandwidth "github.com/libp2p/go-libp2p/core/metrics"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/prometheus/client_golang/prometheus"
)

// traffic counts the bytes on all streams, at one atomic addition for each read
// or write. It replaces libp2p's meters, which cost a look-up by peer and protocol.
type traffic struct {
	*bandwidth.BandwidthCounter // stays empty
	sent, received              prometheus.Counter
}

func newTraffic() *traffic {
	return &traffic{
		bandwidth.NewBandwidthCounter(),
		prometheus.NewCounter(prometheus.CounterOpts{Name: "mysticeti_p2p_sent_bytes_total", Help: "Bytes written to peers' streams."}),
		prometheus.NewCounter(prometheus.CounterOpts{Name: "mysticeti_p2p_received_bytes_total", Help: "Bytes read from peers' streams."}),
	}
}

func (t *traffic) LogSentMessage(size int64) { t.sent.Add(float64(max(size, 0))) }
func (t *traffic) LogRecvMessage(size int64) { t.received.Add(float64(max(size, 0))) }

func (*traffic) LogSentMessageStream(int64, protocol.ID, peer.ID) {}
func (*traffic) LogRecvMessageStream(int64, protocol.ID, peer.ID) {}
