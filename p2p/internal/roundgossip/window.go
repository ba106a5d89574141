package roundgossip

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// epochRound names a round topic.
type epochRound struct {
	epoch block.Epoch
	round block.Round
}

// window is the width rounds from low up.
type window struct {
	epoch      block.Epoch
	low, width block.Round
}

func (w window) has(r epochRound) bool {
	return r.epoch == w.epoch && r.round >= w.low && r.round-w.low < w.width
}

// Topics names the round topics of one network. It is their common prefix.
type Topics string

// TopicsOf returns those of a network.
func TopicsOf(network block.Digest) Topics { return Topics(wire.Prefix(network)) + "/round/" }

// Name returns the topic of a round.
func (t Topics) Name(epoch block.Epoch, round block.Round) string {
	return fmt.Sprintf("%s%d/%d", t, epoch, round)
}

// round is the inverse of Name.
func (t Topics) round(topic string) (epochRound, bool) {
	numbers, ours := strings.CutPrefix(topic, string(t))
	first, second, _ := strings.Cut(numbers, "/")
	epoch, epochErr := strconv.ParseUint(first, 10, 64)
	round, roundErr := strconv.ParseUint(second, 10, 64)
	return epochRound{block.Epoch(epoch), block.Round(round)}, ours && epochErr == nil && roundErr == nil
}

// isTopic reports whether s has the prefix and the length of a round topic.
func (t Topics) isTopic(s string) bool {
	const digits = 20 // of a uint64
	return strings.HasPrefix(s, string(t)) && len(s) <= len(t)+2*digits+1
}
