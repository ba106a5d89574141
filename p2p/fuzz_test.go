package p2p

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"
	"time"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"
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

// The round router gets nothing of a member's but subscriptions, and the Handler
// the blocks that gossipsub's own decoder finds.
func FuzzIntake(f *testing.F) {
	names := namesOf(testNetwork)
	topic := new(names.topic(epochRound{0, 1}))
	seed, err := proto.Marshal(&pb.RPC{
		Subscriptions: []*pb.RPC_SubOpts{{Topicid: topic}}, Control: &pb.ControlMessage{Graft: []*pb.ControlGraft{{TopicID: topic}}},
		Publish: []*pb.Message{{Topic: topic, Data: []byte("block")}, {Topic: new("other"), Data: []byte("lost")}},
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Add([]byte{0x12, 0xff})
	f.Fuzz(func(t *testing.T, raw []byte) {
		handler := new(node)
		n := &Network{cfg: Config{Handler: handler}, names: names, metrics: newMetrics(), ctx: t.Context(), rounds: new(rounds)}
		n.rounds.wanted.Store(&window{low: 1, width: 1})
		forRouter, err := (&intake{n: n}).sort(nil, raw, nil)
		var sent, passed pb.RPC
		if err != nil || proto.Unmarshal(raw, &sent) != nil {
			return
		}
		if proto.Unmarshal(forRouter, &passed) != nil || !proto.Equal(&passed, &pb.RPC{Subscriptions: sent.GetSubscriptions()}) {
			t.Fatalf("%x: the router got %x", raw, forRouter)
		}
		for _, a := range handler.received() {
			if !slices.ContainsFunc(sent.GetPublish(), func(m *pb.Message) bool { return string(m.GetData()) == a.raw }) {
				t.Fatalf("%x: the Handler got %x", raw, a.raw)
			}
		}
	})
}

// Pubsub and the DHT see exactly the messages that were within the limit and charged for.
func FuzzDelimited(f *testing.F) {
	const limit = 200
	f.Add([]byte{1, 'a', 0, 0x82, 0, 'b', 'c', 3, 'd'})
	f.Add(binary.AppendUvarint(nil, limit+1))
	f.Add(bytes.Repeat([]byte{0xff}, 11))
	n := &Network{metrics: newMetrics()}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var charged []int
		limits := messageLimits{maxBytes: limit, await: func(_ peer.ID, size int) error {
			charged = append(charged, size)
			return nil
		}}
		passed, _ := io.ReadAll(&delimited{Stream: playback{left: bytes.NewReader(raw)}, n: n, limits: limits})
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
