package cluster

import (
	"fmt"
	"math/rand/v2"
	"net"
)

// Free ports are sought below those that the system gives to outgoing
// connections (from 32768 on Linux, 49152 on macOS), or a peer's dial could
// take the port of a node that is down. The default network's are left alone.
const (
	firstFreePort = 10000
	lastFreePort  = DefaultBasePort - 1
	portAttempts  = 100
)

// FreeLayout returns a layout whose ports are all free at this moment. They
// are not reserved, but chosen at random so that parallel callers rarely meet.
func FreeLayout(validators int) (Layout, error) {
	l := Layout{Validators: validators, BasePort: firstFreePort}
	err := Layout{validators, firstFreePort, DefaultEpoch}.validate()
	if err != nil {
		return Layout{}, err
	}
	for range portAttempts {
		l.BasePort = firstFreePort + rand.N(lastFreePort-firstFreePort-portsPerNode*validators)
		err = l.CheckPorts()
		if err == nil {
			return l, nil
		}
	}
	return Layout{}, fmt.Errorf("found no %d free ports in a row from %d to %d: %w", portsPerNode*validators, firstFreePort, lastFreePort, err)
}

// CheckPorts reports the first of the layout's ports that is taken.
func (l Layout) CheckPorts() error {
	l = l.withDefaults()
	for i := range portsPerNode * l.Validators {
		listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", l.BasePort+i))
		if err != nil {
			return err
		}
		if err := listener.Close(); err != nil {
			return err
		}
	}
	return nil
}
