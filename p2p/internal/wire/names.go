package wire

import (
	"strings"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const namespace = "/mysticeti/"

// Service is a protocol of one request and one answer.
type Service string

// The services that every node offers.
const (
	Genesis  Service = "genesis"
	Epochs   Service = "epochs"
	Records  Service = "records"
	Snapshot Service = "snapshot"
	Proof    Service = "proof"
	Forward  Service = "forward"
)

// Prefix starts the name of each of a network's protocols and topics.
func Prefix(network block.Digest) protocol.ID { return protocol.ID(namespace + network.String()) }

// On returns the service's protocol ID. That of Genesis names no network, since
// whoever asks may not know it yet.
func (s Service) On(network block.Digest) protocol.ID {
	if s == Genesis {
		return namespace + "genesis/1"
	}
	return Prefix(network) + protocol.ID("/"+s+"/1")
}

// NetworkOf finds the network ID in a peer's protocols.
func NetworkOf(protocols []protocol.ID) (block.Digest, bool) {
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

// Names holds one network's protocol IDs. Each carries the network ID, so
// nodes of different networks have nothing to say to each other.
type Names struct {
	Rounds, Push, Blocks, Commits, DHT protocol.ID
}

// NamesOf returns the names of the protocols that are not services.
func NamesOf(network block.Digest) Names {
	prefix := Prefix(network)
	return Names{
		Rounds:  prefix + "/rounds/1",
		Push:    prefix + "/push/1",
		Blocks:  prefix + "/blocks/1",
		Commits: prefix + "/commits/1",
		DHT:     prefix + "/kad/1.0.0",
	}
}
