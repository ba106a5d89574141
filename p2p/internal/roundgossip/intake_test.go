package roundgossip

import (
	"bytes"
	"log/slog"
	"math"
	"slices"
	"testing"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// The round router gets nothing of a member's but subscriptions, and the Handler
// the blocks that gossipsub's own decoder finds.
func FuzzIntake(f *testing.F) {
	topic, counts := new(TopicsOf(block.Digest{7}).Name(0, 1)), metrics.New()
	h, err := wire.NewClientHost()
	if err != nil {
		f.Fatal(err)
	}
	defer h.Close()
	guard, err := admission.NewGuard(f.Context(), h, budget.New(f.Context(), counts), new(tasks.Group), counts, slog.New(slog.DiscardHandler))
	if err != nil {
		f.Fatal(err)
	}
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
		var delivered [][]byte
		cfg := &Config{Guard: guard, Metrics: counts, Deliver: func(_ peer.ID, raw []byte) { delivered = append(delivered, raw) }}
		in := &intake{ctx: t.Context(), cfg: cfg, wants: func(name string) bool { return name == *topic }}
		forRouter, err := in.sort(nil, raw, nil)
		var sent, passed pb.RPC
		if err != nil || proto.Unmarshal(raw, &sent) != nil {
			return
		}
		if proto.Unmarshal(forRouter, &passed) != nil || !proto.Equal(&passed, &pb.RPC{Subscriptions: sent.GetSubscriptions()}) {
			t.Fatalf("%x: the router got %x", raw, forRouter)
		}
		for _, data := range delivered {
			if !slices.ContainsFunc(sent.GetPublish(), func(m *pb.Message) bool { return bytes.Equal(m.GetData(), data) }) {
				t.Fatalf("%x: the Handler got %x", raw, data)
			}
		}
	})
}

func TestWindowTakesOnlyItsOwnTopics(t *testing.T) {
	ours, theirs := TopicsOf(block.Digest{7}), TopicsOf(block.Digest{8})
	r := &Rounds{topics: ours}
	r.SetWindow(3, 10, math.MaxUint64)
	for topic, want := range map[string]bool{
		ours.Name(3, 10): true, ours.Name(3, 10+gossip.MaxTopics-1): true,
		ours.Name(3, 9): false, ours.Name(3, 10+gossip.MaxTopics): false,
		ours.Name(4, 10): false, theirs.Name(3, 10): false, "3/10": false, ours.Name(3, 10) + "x": false,
	} {
		if r.wants(topic) != want {
			t.Errorf("%s is wanted: %t", topic, !want)
		}
	}
}
