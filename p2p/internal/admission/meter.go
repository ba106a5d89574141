package admission

import (
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// Meter charges a stranger for the bytes, both ways, of a stream that it opened.
func (g *Guard) Meter(s network.Stream) network.Stream {
	from := s.Conn().RemotePeer()
	if g.members.Has(from) {
		return s
	}
	return &meteredStream{s, g, from}
}

type meteredStream struct {
	network.Stream
	guard *Guard
	from  peer.ID
}

func (s *meteredStream) Read(p []byte) (int, error) {
	size, err := s.Stream.Read(p)
	if over := s.guard.awaitBytes(s.from, size); over != nil {
		return 0, over
	}
	return size, err
}

func (s *meteredStream) Write(p []byte) (int, error) {
	if err := s.guard.awaitBytes(s.from, len(p)); err != nil {
		return 0, err
	}
	return s.Stream.Write(p)
}
