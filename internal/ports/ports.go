// Package ports finds out whether a node could listen, before it is started.
package ports

import (
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/node/home"
)

// Check reports the first address on which a node could not listen now. It
// holds them all together, and so also finds a port that is named twice.
func Check(c home.Config) error {
	addresses, err := c.P2P.Parse()
	if err != nil {
		return err
	}
	var held []io.Closer
	defer func() {
		for _, listener := range held {
			_ = listener.Close() // nothing was accepted
		}
	}()
	for _, service := range []struct{ address, remedy string }{
		{c.API.Listen, "give another --api, or change api.listen"}, {c.Debug.Profiling, "change debug.profiling"},
	} {
		if service.address == "" {
			continue
		}
		listener, err := net.Listen("tcp", service.address)
		if err != nil {
			return cannotListen(service.address, err, service.remedy)
		}
		held = append(held, listener)
	}
	for _, a := range addresses.Listen {
		var listener io.Closer
		if a[1].Code() == multiaddr.P_TCP {
			listener, err = manet.Listen(a)
		} else {
			listener, err = manet.ListenPacket(a[:2])
		}
		if err != nil {
			return cannotListen(a.String(), err, "give another --listen, or change p2p.listen")
		}
		held = append(held, listener)
	}
	return nil
}

func cannotListen(address string, err error, remedy string) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		err = failure.Err // without the address again
	}
	return fmt.Errorf("cannot listen on %s (%w): %s", address, err, remedy)
}
