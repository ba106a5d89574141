package compose

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// config has a node dial its peers by name, since a container's IP address
// can change. It announces only its published port: the names mean nothing on
// the host, and the containers need no announcement.
func config(self Node, peers []Node) home.Config {
	c := home.DefaultConfig()
	c.P2P.Listen = []string{fmt.Sprintf("/ip4/0.0.0.0/tcp/%d", self.Port)}
	c.P2P.Announce = []string{self.published()}
	c.API.Listen = fmt.Sprintf("0.0.0.0:%d", self.APIPort())
	c.API.AllowedHosts = []string{self.Name} // as Prometheus calls it
	c.Debug.Faults = true
	for _, p := range peers {
		if p != self {
			c.P2P.Bootstrap = append(c.P2P.Bootstrap, p.internal())
		}
	}
	return c
}

// adopt turns the homes of a process cluster into those of containers.
func (w *Network) adopt(homes []*home.Home) error {
	for _, h := range homes {
		node, err := nodeOf(h)
		if err != nil {
			return err
		}
		w.Nodes = append(w.Nodes, node)
	}
	for i, h := range homes {
		h.Config = config(w.Nodes[i], w.Nodes)
		if err := h.SaveConfig(); err != nil {
			return err
		}
		if err := w.shareKey(h); err != nil {
			return err
		}
	}
	return nil
}

// addFollower writes a home that dials all earlier nodes. So any two nodes
// meet, should both be voted into the committee.
func (w *Network) addFollower(port int) error {
	seed := home.NewSeed()
	node := Node{Name: nodeName(len(w.Nodes)), ID: block.NewSigner(seed).ID(), Port: port}
	h, err := home.Create(w.path(node.Name), config(node, w.Nodes), w.Genesis, seed)
	if err != nil {
		return err
	}
	w.Nodes = append(w.Nodes, node)
	return w.shareKey(h)
}

// shareKey opens the key to a group that the container's user is given.
// The group's other members on the host cannot enter the home. The container
// need not, since the file is mounted by itself.
func (w *Network) shareKey(h *home.Home) error {
	key := filepath.Join(h.Dir, home.KeyFile)
	if err := os.Chmod(h.Dir, 0o700); err != nil {
		return err
	}
	if err := os.Chown(key, -1, w.KeyGroup); err != nil {
		return err
	}
	return os.Chmod(key, 0o640)
}
