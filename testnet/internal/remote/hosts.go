package remote

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	defaultPort   = 26700
	maxHostsBytes = 256 << 10
)

var (
	// label is a user, an alias or a host name. It cannot start like an option.
	label  = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,199}$`)
	number = regexp.MustCompile(`^[0-9]+$`)
)

// host is a line of the hosts file, and one validator.
type host struct {
	destination string
	// address is what peers dial. If it is empty, ssh's HostName is used.
	address string
	// port is for peers. The API is on the next one.
	port int
}

// String is the name by which errors and users know the host.
func (h host) String() string {
	if h.port == defaultPort {
		return h.destination
	}
	return fmt.Sprintf("%s:%d", h.destination, h.port)
}

func (h host) api() string { return fmt.Sprintf("127.0.0.1:%d", h.port+1) }

// multiaddrs returns where the node listens, and where its peers find it.
func (h host) multiaddrs() (listen, announce string) {
	listen, announce = "/ip4/0.0.0.0", "/dns4/"+h.address
	if ip, err := netip.ParseAddr(h.address); err == nil {
		announce = "/ip4/" + ip.String()
		if ip.Is6() {
			listen, announce = "/ip6/::", "/ip6/"+ip.String()
		}
		if ip.IsLoopback() {
			listen = announce
		}
	}
	port := "/tcp/" + strconv.Itoa(h.port)
	return listen + port, announce + port
}

func readHosts(path string) ([]host, error) {
	text, err := textfile.Read(path, maxHostsBytes)
	if err != nil {
		return nil, err
	}
	var hosts []host
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		h, err := parseHost(fields)
		switch {
		case err != nil:
		case slices.ContainsFunc(hosts, h.collides):
			err = fmt.Errorf("an earlier line has port %d or %d of this host: give each validator two ports of its own", h.port, h.port+1)
		case len(hosts) == block.MaxValidators:
			err = fmt.Errorf("a network has at most %d validators: remove some hosts", block.MaxValidators)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		hosts = append(hosts, h)
	}
	if len(hosts) == 0 {
		return nil, fmt.Errorf("%s names no host: write one SSH destination a line", path)
	}
	return hosts, nil
}

func (h host) collides(o host) bool {
	if h.destination == o.destination {
		return max(h.port-o.port, o.port-h.port) < 2
	}
	return h.address != "" && h.address == o.address && h.port == o.port
}

func parseHost(fields []string) (host, error) {
	h, rest := host{destination: fields[0], port: defaultPort}, fields[1:]
	user, machine, hasUser := strings.Cut(h.destination, "@")
	if !hasUser {
		machine = user
	}
	if !isMachine(machine) || hasUser && !label.MatchString(user) {
		return h, fmt.Errorf("%.80q is not an SSH destination: write HOST or USER@HOST, and put ports and options in your ssh config", h.destination)
	}
	if len(rest) > 0 && !number.MatchString(rest[0]) {
		h.address, rest = rest[0], rest[1:]
		if !isMachine(h.address) {
			return h, fmt.Errorf("%.80q is not an address: write an IP address or a host name, and any port after a space", h.address)
		}
	}
	if len(rest) > 1 {
		return h, errors.New("too many fields: write DESTINATION [ADDRESS] [PORT]")
	}
	if len(rest) == 1 {
		var err error
		h.port, err = strconv.Atoi(rest[0])
		if err != nil || h.port < 1 || h.port > 65534 {
			return h, fmt.Errorf("%.80q is not a port: write 1 to 65534", rest[0])
		}
	}
	return h, nil
}

// isMachine reports whether text is a name or an IP address of one machine.
func isMachine(text string) bool {
	if ip, err := netip.ParseAddr(text); err == nil {
		return ip.Zone() == "" && !ip.IsUnspecified() && !ip.IsMulticast()
	}
	return label.MatchString(text) && strings.Trim(text, "0123456789.") != ""
}
