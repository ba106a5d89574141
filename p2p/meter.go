package p2p

import (
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// meter charges a stranger for the bytes, both ways, of a stream that it opened.
func (q *quotas) meter(s network.Stream) network.Stream {
	from := s.Conn().RemotePeer()
	if q.n.isMember(from) {
		return s
	}
	return &meteredStream{s, q, from}
}

type meteredStream struct {
	network.Stream
	quotas *quotas
	from   peer.ID
}

func (s *meteredStream) Read(p []byte) (int, error) {
	size, err := s.Stream.Read(p)
	if over := s.quotas.awaitBytes(s.from, size); over != nil {
		return 0, over
	}
	return size, err
}

func (s *meteredStream) Write(p []byte) (int, error) {
	if err := s.quotas.awaitBytes(s.from, len(p)); err != nil {
		return 0, err
	}
	return s.Stream.Write(p)
}
