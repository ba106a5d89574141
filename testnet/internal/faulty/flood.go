package faulty

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/p2p/protocol/identify"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

// failurePause follows a stream that a validator has reset. Without it the
// member would take the validators' cores by its own spinning.
const failurePause = 20 * time.Millisecond

// flood sends valid and invalid messages on every stream and topic, as fast as
// each validator takes them. It runs beside a member that otherwise behaves.
func (m *Member) flood(ctx context.Context) {
	j := newJunk(m)
	for !m.hasTurned.Load() || m.others.latest().Header == nil {
		if wait.For(ctx, tick) != nil {
			return
		}
	}
	var senders sync.WaitGroup
	defer senders.Wait()
	repeat := func(send func(turn int) error) {
		senders.Go(func() {
			for turn := 0; ctx.Err() == nil; turn++ {
				m.misdeeds.Add(1)
				if send(turn) != nil {
					_ = wait.For(ctx, failurePause)
				}
			}
		})
	}
	for _, v := range m.validators {
		commits, lookups := v.newLine(m.names.protocol("meshsub/1.1.0")), m.names.protocol("kad/1.0.0")
		announcement := j.announcements(ctx, v)
		repeat(func(turn int) error { return v.push.write(ctx, j.push(turn)) })
		repeat(func(turn int) error { return v.rounds.write(ctx, j.gossip(turn)) })
		repeat(func(turn int) error { return commits.write(ctx, announcement(turn)) })
		repeat(func(int) error { return v.ask(ctx, identify.ID, nil, discard) })
		repeat(func(turn int) error { return v.ask(ctx, lookups, j.lookup(turn), firstByte) })
		for id, request := range j.requests() {
			repeat(func(turn int) error { return v.ask(ctx, id, request(turn), discard) })
		}
	}
}

// firstByte is for an answer that leaves its stream open.
func firstByte(r io.Reader) error {
	_, err := r.Read(make([]byte, 1))
	return err
}
