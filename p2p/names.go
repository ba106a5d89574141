package p2p

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// names holds one network's protocol IDs. Each carries the network ID, so
// nodes of different networks have nothing to say to each other.
type names struct {
	prefix, rounds, push, blocks, commits, dht protocol.ID
	topicPrefix                                string
}

func namesOf(network block.Digest) names {
	prefix := wire.Prefix(network)
	return names{
		prefix:      prefix,
		rounds:      prefix + "/rounds/1",
		push:        prefix + "/push/1",
		blocks:      prefix + "/blocks/1",
		commits:     prefix + "/commits/1",
		dht:         prefix + "/kad/1.0.0",
		topicPrefix: string(prefix) + "/round/",
	}
}

func (n names) topic(r epochRound) string {
	return fmt.Sprintf("%s%d/%d", n.topicPrefix, r.epoch, r.round)
}

// round is the inverse of topic.
func (n names) round(topic string) (epochRound, bool) {
	numbers, ours := strings.CutPrefix(topic, n.topicPrefix)
	first, second, _ := strings.Cut(numbers, "/")
	epoch, epochErr := strconv.ParseUint(first, 10, 64)
	round, roundErr := strconv.ParseUint(second, 10, 64)
	return epochRound{block.Epoch(epoch), block.Round(round)}, ours && epochErr == nil && roundErr == nil
}

// isTopic reports whether s has the prefix and the length of a round topic.
func (n names) isTopic(s string) bool {
	const digits = 20 // of a uint64
	return strings.HasPrefix(s, n.topicPrefix) && len(s) <= len(n.topicPrefix)+2*digits+1
}
