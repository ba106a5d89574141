package p2p

import (
	"fmt"
	"strings"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const namespace = "/mysticeti/"

// names holds one network's protocol IDs. Each carries the network ID, so
// nodes of different networks have nothing to say to each other.
type names struct {
	prefix, rounds, push, blocks, commits protocol.ID
	topicPrefix                           string
}

func namesOf(network block.Digest) names {
	prefix := protocol.ID(namespace + network.String())
	return names{
		prefix:      prefix,
		rounds:      prefix + "/rounds/1",
		push:        prefix + "/push/1",
		blocks:      prefix + "/blocks/1",
		commits:     prefix + "/commits/1",
		topicPrefix: string(prefix) + "/round/",
	}
}

func (n names) topic(r epochRound) string {
	return fmt.Sprintf("%s%d/%d", n.topicPrefix, r.epoch, r.round)
}

// isTopic reports whether s has the prefix and the length of a round topic.
func (n names) isTopic(s string) bool {
	const digits = 20 // of a uint64
	return strings.HasPrefix(s, n.topicPrefix) && len(s) <= len(n.topicPrefix)+2*digits+1
}

// networkOf finds the network ID in a peer's protocols.
func networkOf(protocols []protocol.ID) (block.Digest, bool) {
	for _, p := range protocols {
		if rest, ok := strings.CutPrefix(string(p), namespace); ok {
			id, _, _ := strings.Cut(rest, "/")
			if network, err := block.ParseDigest(id); err == nil {
				return network, true
			}
		}
	}
	return block.Digest{}, false
}
