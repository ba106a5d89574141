package join

import (
	"fmt"
	"net"
	"strconv"

	"github.com/mysticeti-go/mysticeti/internal/ports"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// Pairs of ports are chosen in this range: P for peers, and P+1 for the API.
const (
	firstPort = 26700
	lastPort  = firstPort + 999
)

// movePorts returns the settings with the first free pair of ports, if they
// have a pair such as this package chooses, and it is taken.
func movePorts(c home.Config) home.Config {
	if ports.Check(c) == nil {
		return c
	}
	for _, host := range []string{"0.0.0.0", "127.0.0.1"} {
		on := func(port int) home.Config {
			moved := c
			moved.P2P.Listen, moved.API.Listen = []string{fmt.Sprintf("/ip4/%s/tcp/%d", host, port)}, fmt.Sprintf("127.0.0.1:%d", port+1)
			return moved
		}
		_, text, _ := net.SplitHostPort(c.API.Listen)
		api, _ := strconv.Atoi(text)
		own := on(api - 1)
		if api <= firstPort || api > lastPort || own.API.Listen != c.API.Listen || len(c.P2P.Listen) != 1 || own.P2P.Listen[0] != c.P2P.Listen[0] {
			continue
		}
		for port := firstPort; port < lastPort; port += 2 {
			if ports.Check(on(port)) == nil {
				return on(port)
			}
		}
	}
	return c
}

// keepPorts writes moved ports into a home, so that the commands that take
// --home still find its node.
func keepPorts(dir string, moved home.Config) error {
	h, err := home.Read(dir)
	if err != nil {
		return err
	}
	h.Config.P2P.Listen, h.Config.API.Listen = moved.P2P.Listen, moved.API.Listen
	return h.SaveConfig()
}
