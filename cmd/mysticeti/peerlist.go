package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
)

const maxPeerListBytes = 256 << 10

// errNoPeer quotes nothing: the file may be a key, given by mistake.
var errNoPeer = errors.New(`not an address or a whole peer ID: give the output of "mysticeti identity", and never a key`)

// peerList is nodes in the order in which they were first named.
type peerList []identity

// readPeers takes addresses and peer IDs as they were pasted, and the names of
// files that hold them.
func readPeers(args ...string) (list peerList, err error) {
	for _, arg := range args {
		if _, statErr := os.Stat(arg); statErr == nil {
			err = list.addFile(arg)
		} else {
			err = list.add(arg)
			if errors.Is(err, errNoPeer) {
				err = fmt.Errorf("%.200q is not a file, and %w", arg, err)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

// readAddresses is [readPeers] for a command that dials them.
func readAddresses(args []string) (addresses []string, _ error) {
	list, err := readPeers(args...)
	if err != nil {
		return nil, err
	}
	for _, node := range list {
		if len(node.Addresses) == 0 {
			return nil, fmt.Errorf("%s is only a peer ID: write /ip4/IP/tcp/PORT/p2p/PEER_ID or /dns4/HOST/tcp/PORT/p2p/PEER_ID", node.ID)
		}
		addresses = append(addresses, node.Addresses...)
	}
	return addresses, nil
}

// readIdentity is [readPeers] for exactly one node.
func readIdentity(arg string) (identity, error) {
	list, err := readPeers(arg)
	if err != nil {
		return identity{}, err
	}
	if len(list) != 1 {
		return identity{}, fmt.Errorf("%.200q names %d nodes: give one identity for each", arg, len(list))
	}
	return list[0], nil
}

func (l *peerList) addFile(path string) error {
	text, err := textfile.Read(path, maxPeerListBytes)
	if err != nil {
		return err
	}
	var printed identity // by "identity --json" or "status --json"
	if json.Unmarshal(text, &printed) == nil && printed.ID != "" {
		text = []byte(printed.String())
	}
	empty := true
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		if err := l.add(line); err != nil {
			return fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		empty = empty && len(textfile.Items(line)) == 0
	}
	if empty {
		return fmt.Errorf("%s names no peer: write one address a line", path)
	}
	return nil
}

func (l *peerList) add(text string) error {
	for _, item := range textfile.Items(text) {
		id, address, err := parsePeer(item)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(*l, func(node identity) bool { return node.ID == id })
		if i < 0 {
			i, *l = len(*l), append(*l, identity{ID: id})
		}
		if node := &(*l)[i]; address != "" && !slices.Contains(node.Addresses, address) {
			node.Addresses = append(node.Addresses, address)
		}
	}
	return nil
}

// parsePeer returns no address for a bare peer ID.
func parsePeer(item string) (id peer.ID, address string, err error) {
	if _, _, err := net.SplitHostPort(item); err != nil && !isMultiaddr(item) {
		if id, err = peer.Decode(item); err != nil {
			return "", "", errNoPeer
		}
		return id, "", nil
	}
	info, err := p2p.ParseAddress(item)
	if err != nil {
		return "", "", err
	}
	return info.ID, info.Addrs[0].String() + "/p2p/" + info.ID.String(), nil
}

// isMultiaddr tells one from the path of a file that does not exist.
func isMultiaddr(item string) bool {
	return strings.HasPrefix(item, "/ip") || strings.HasPrefix(item, "/dns") || strings.Contains(item, "/p2p/")
}
