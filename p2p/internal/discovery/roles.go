package discovery

import (
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// roles says what each peer is to this node. It is safe for concurrent use.
type roles struct {
	self      peer.ID
	bootstrap map[peer.ID][]multiaddr.Multiaddr
	isMember  func(peer.ID) bool
	committee atomic.Pointer[block.Committee]
}

func (r *roles) isBootstrap(id peer.ID) bool {
	_, ok := r.bootstrap[id]
	return ok
}

func (r *roles) isFollower() bool { return r.committee.Load() != nil && !r.isMember(r.self) }

// wants reports whether a peer is dialled for ever.
func (r *roles) wants(id peer.ID) bool { return r.isBootstrap(id) || r.isMember(id) && !r.isFollower() }
