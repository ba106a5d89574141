package admission

import (
	"bytes"
	"encoding/binary"
	"io"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// playback is a stream that only plays back some bytes.
type playback struct {
	network.Stream
	left *bytes.Reader
}

type playbackConn struct{ network.Conn }

func (p playback) Read(buf []byte) (int, error)  { return p.left.Read(buf) }
func (playback) SetReadDeadline(time.Time) error { return nil }
func (playback) Conn() network.Conn              { return playbackConn{} }
func (playbackConn) As(any) bool                 { return false }
func (playbackConn) RemotePeer() peer.ID         { return "" }

// Pubsub and the DHT see exactly the messages that were within the limit and charged for.
func FuzzDelimited(f *testing.F) {
	const limit = 200
	f.Add([]byte{1, 'a', 0, 0x82, 0, 'b', 'c', 3, 'd'})
	f.Add(binary.AppendUvarint(nil, limit+1))
	f.Add(bytes.Repeat([]byte{0xff}, 11))
	counts := metrics.New()
	g := &Guard{metrics: counts, members: budget.New(f.Context(), counts)}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var charged []int
		limits := MessageLimits{MaxBytes: limit, Await: func(_ peer.ID, size int) error {
			charged = append(charged, size)
			return nil
		}}
		passed, _ := io.ReadAll(&delimited{Stream: playback{left: bytes.NewReader(raw)}, guard: g, limits: limits})
		for _, want := range charged {
			size, prefix := binary.Uvarint(passed)
			if prefix <= 0 || size != uint64(want) || size > limit {
				t.Fatalf("%x: a message of %d bytes was charged as %d", raw, size, want)
			}
			passed = passed[min(prefix+want, len(passed)):]
		}
		if len(passed) > 0 {
			t.Fatalf("%x: %x passed free of charge", raw, passed)
		}
	})
}
