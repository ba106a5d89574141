package faulty

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const (
	redialEvery = 50 * time.Millisecond
	// maxQueued is the messages that wait for one stream. The member builds no
	// block while a validator that is to get it has half as many waiting.
	maxQueued = 16
	// answerPatience bounds a request and its answer.
	answerPatience = 10 * time.Second
)

// validator is the way to one honest member.
type validator struct {
	peer.AddrInfo
	host         host.Host
	push, rounds *line
}

func newValidator(h host.Host, n names, address peer.AddrInfo) *validator {
	v := &validator{AddrInfo: address, host: h}
	v.push, v.rounds = v.newLine(n.protocol("push/1")), v.newLine(n.protocol("rounds/1"))
	return v
}

func (v *validator) connected() bool {
	return v.host.Network().Connectedness(v.ID) == network.Connected
}

func (v *validator) keepConnected(ctx context.Context) {
	for ok := true; ok; ok = wait.For(ctx, redialEvery) == nil {
		if !v.connected() {
			if s, ok := v.host.Network().(*swarm.Swarm); ok {
				s.Backoff().Clear(v.ID)
			}
			_ = v.host.Connect(ctx, v.AddrInfo) // the next turn tries again
		}
	}
}

func (v *validator) open(ctx context.Context, id protocol.ID) (network.Stream, error) {
	return v.host.NewStream(network.WithNoDial(ctx, "keepConnected dials"), v.ID, id)
}

// ask sends a request on a stream of its own, and lets read take the answer.
func (v *validator) ask(ctx context.Context, id protocol.ID, request []byte, read func(io.Reader) error) error {
	s, err := v.open(ctx, id)
	if err != nil {
		return err
	}
	defer s.Close()
	_ = s.SetDeadline(time.Now().Add(answerPatience)) // fails only on a closed stream, as the write then does
	if _, err := s.Write(request); err != nil {
		return err
	}
	return read(s)
}

// line is a long-lived stream to a validator. It is safe for concurrent use.
type line struct {
	to       *validator
	protocol protocol.ID
	queue    chan []byte

	mu     sync.Mutex
	stream network.Stream
}

func (v *validator) newLine(id protocol.ID) *line {
	return &line{to: v, protocol: id, queue: make(chan []byte, maxQueued)}
}

// offer queues a message, or drops it if the validator is not reading.
func (l *line) offer(message []byte) {
	select {
	case l.queue <- message:
	default:
	}
}

func (l *line) backedUp() bool { return len(l.queue) >= maxQueued/2 }

func (l *line) run(ctx context.Context) {
	for {
		select {
		case message := <-l.queue:
			_ = l.write(ctx, message) // a validator must cope with any loss
		case <-ctx.Done():
			return
		}
	}
}

// write waits for as long as the validator takes to read, or until the host closes.
func (l *line) write(ctx context.Context, message []byte) (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stream == nil {
		if l.stream, err = l.to.open(ctx, l.protocol); err != nil {
			return err
		}
	}
	if _, err = l.stream.Write(message); err != nil {
		_ = l.stream.Reset()
		l.stream = nil
	}
	return err
}

func discard(r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return err
}
