package faulty

import (
	"bufio"
	"context"
	"io"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait"
)

// listen serves the streams that validators open, until the host closes.
func (m *Member) listen(ctx context.Context) {
	handle := func(name string, serve func(context.Context, network.Stream) error) {
		m.host.SetStreamHandler(m.names.protocol(name), func(s network.Stream) {
			_ = serve(ctx, s) // the validator opens another
			_ = s.Close()
		})
	}
	handle("rounds/1", m.readGossip)
	handle("push/1", m.readPushes)
	handle("blocks/1", m.serveBlocks)
	handle("commits/1", m.serveCommits)
	if m.turned.floods {
		// A node hears a peer on the commit topic only if that takes its stream.
		handle("meshsub/1.1.0", func(_ context.Context, s network.Stream) error { return discard(s) })
	}
}

func (m *Member) readGossip(ctx context.Context, s network.Stream) error {
	for r := bufio.NewReaderSize(s, 256<<10); ; {
		var rpc pb.RPC
		if err := (protodelim.UnmarshalOptions{MaxSize: maxMessageBytes}).UnmarshalFrom(r, &rpc); err != nil {
			return err
		}
		for _, published := range rpc.GetPublish() {
			m.receive(ctx, published.GetData())
		}
	}
}

func (m *Member) readPushes(ctx context.Context, s network.Stream) error {
	from := m.validator(s.Conn().RemotePeer())
	for {
		kind, body, err := readFrame(s)
		if err != nil {
			return err
		}
		if kind == kindBlock {
			m.receive(ctx, body)
			continue
		}
		status, err := message.DecodeStatus(body)
		if err != nil {
			return err
		}
		if status.Ask && from != nil && m.conduct().answers != answerNothing {
			from.push.offer(frame(kindStatus, message.Status{Epoch: status.Epoch}.Encode()))
		}
	}
}

// readBlocks takes the answer to a request for blocks.
func (m *Member) readBlocks(ctx context.Context, r io.Reader) error {
	for {
		_, body, err := readFrame(r)
		if err != nil {
			return err
		}
		m.receive(ctx, body)
	}
}

func (m *Member) receive(ctx context.Context, raw []byte) {
	if b, err := skim(raw); err == nil {
		select {
		case m.arrivals <- b:
		case <-ctx.Done():
		}
	}
}

// serveBlocks can give only the member's own blocks.
func (m *Member) serveBlocks(ctx context.Context, s network.Stream) error {
	_, body, err := readFrame(s)
	if err != nil || m.withholds(ctx) {
		return err
	}
	request, err := message.DecodeBlockRequest(body)
	if err != nil {
		return err
	}
	for _, ref := range request.Blocks {
		if raw := m.own.find(ref); raw != nil {
			if _, err := s.Write(frame(kindBlock, raw)); err != nil {
				return err
			}
		}
	}
	return nil
}

// serveCommits has none to give.
func (m *Member) serveCommits(ctx context.Context, _ network.Stream) error {
	m.withholds(ctx)
	return nil
}

// withholds reports whether a request gets no answer. It may first keep the asker waiting.
func (m *Member) withholds(ctx context.Context) bool {
	answers := m.conduct().answers
	if answers == answerNever {
		_ = wait.For(ctx, answerPatience)
	}
	return answers != answerTruly
}
