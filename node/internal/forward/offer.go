package forward

import (
	"context"
	"encoding/binary"
	"errors"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// A peer gets forwardTimeout to answer, and a second more for each slowestForward bytes.
const (
	forwardTimeout = 10 * time.Second
	slowestForward = 32 << 10
)

// Terms travel in front of the transactions, as one more of a kind that no block
// may hold: the kind, the hops left, the epoch and the round. The first release
// refuses such a list whole, so no node can take the data and miss the terms.
const (
	termsKind  = 0xFF
	termsBytes = 18
	// maxHops is how often an offer may be passed on, which ends any circle.
	maxHops = 8
)

// errNoTerms has the words with which the first release refuses terms.
var errNoTerms = errors.New("transaction of kind 255")

// Network sends transactions to a peer, and waits for its answer.
type Network interface {
	Forward(ctx context.Context, to peer.ID, txs [][]byte) error
	Peers() []peer.ID
}

func encodeTerms(t replica.Terms, hops byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte{termsKind, hops}, uint64(t.Epoch)), uint64(t.Until))
}

// decodeTerms reads the terms in front of a list, if there are any.
func decodeTerms(list [][]byte) (t replica.Terms, hops byte, ok bool) {
	if len(list) == 0 || len(list[0]) != termsBytes || list[0][0] != termsKind {
		return t, 0, false
	}
	raw := list[0]
	t = replica.Terms{Epoch: block.Epoch(binary.BigEndian.Uint64(raw[2:])), Until: block.Round(binary.BigEndian.Uint64(raw[10:]))}
	return t, min(raw[1], maxHops), true
}

// offer sends a list to a peer. Unless it is certain that the peer has none of
// it, the answer is that it was taken. The error is for the log.
func offer(ctx context.Context, network Network, to peer.ID, list [][]byte) (replica.Answer, error) {
	bytes := 0
	for _, raw := range list {
		bytes += len(raw)
	}
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout+time.Duration(bytes/slowestForward)*time.Second)
	defer cancel()
	switch err := network.Forward(ctx, to, list); {
	case !errors.Is(err, p2p.ErrNotTaken):
		return replica.Taken, err
	case strings.Contains(err.Error(), errNoTerms.Error()):
		return replica.NoTerms, err
	case strings.Contains(err.Error(), replica.ErrLate.Error()):
		return replica.Late, err
	default:
		return replica.Refused, err
	}
}
