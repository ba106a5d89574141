package cluster

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The network that is made when nothing else is asked for.
const (
	DefaultDir        = ".testnet"
	DefaultValidators = 4
	DefaultBasePort   = 26700
	DefaultEpoch      = 10 * time.Minute
)

const (
	portsPerNode = 2
	maxPort      = 65535

	// These are the limits of a genesis file.
	minEpoch = 100 * time.Millisecond
	maxEpoch = 30 * 24 * time.Hour
)

// Layout is the shape of a local network. A field that is zero is left open:
// a new network gets the default, and an existing one keeps what it has.
type Layout struct {
	Validators int
	// BasePort is P: node i listens on 127.0.0.1, for libp2p on P+2i and for
	// HTTP on P+2i+1.
	BasePort int
	// Epoch is how long an epoch lasts.
	Epoch time.Duration
}

// DefaultAPI returns the URL of node0 of the default network.
func DefaultAPI() string { return "http://" + Layout{}.withDefaults().apiAddress(0) }

func (l Layout) withDefaults() Layout {
	return Layout{cmp.Or(l.Validators, DefaultValidators), cmp.Or(l.BasePort, DefaultBasePort), cmp.Or(l.Epoch, DefaultEpoch)}
}

func (l Layout) validate() error {
	if l.Validators < 1 || l.Validators > block.MaxValidators {
		return fmt.Errorf("a network has 1 to %d validators, not %d", block.MaxValidators, l.Validators)
	}
	if highest := maxPort + 1 - portsPerNode*l.Validators; l.BasePort < 1 || l.BasePort > highest {
		return fmt.Errorf("the base port is %d, and must be 1 to %d for %d validators", l.BasePort, highest, l.Validators)
	}
	if l.Epoch < minEpoch || l.Epoch > maxEpoch {
		return fmt.Errorf("the epoch duration is %s, and must be %s to %s", l.Epoch, minEpoch, maxEpoch)
	}
	return nil
}

func (l Layout) p2pAddress(node int) string {
	return fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", l.BasePort+portsPerNode*node)
}

func (l Layout) apiAddress(node int) string {
	return fmt.Sprintf("127.0.0.1:%d", l.BasePort+portsPerNode*node+1)
}
