package compose

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	// manifestFile is written last, so a directory that has it is complete.
	manifestFile     = "testnet.json"
	maxManifestBytes = 4 << 10

	// maxFollowers bounds those that are generated and added, together.
	maxFollowers = 256

	portsPerNode = 2
	maxPort      = 65535
)

// errNoNetwork is matched by the error for a directory that [Generate] did not write.
var errNoNetwork = errors.New("holds no Compose network")

var projectName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,49}$`)

// manifest is what the homes do not tell.
type manifest struct {
	// Project starts the name of every container, image, network and volume.
	Project string `json:"project"`
	// Followers counts those in compose.yaml. Any further homes were added.
	Followers int `json:"followers"`
	// KeyGroup is the host's group that can read the keys.
	KeyGroup int `json:"key_group"`
}

// Network is a generated directory.
type Network struct {
	manifest
	Dir     string
	Genesis *genesis.Genesis
	// Nodes has the validators first.
	Nodes []Node
}

// Node is a service, and the home of that name.
type Node struct {
	Name string
	ID   peer.ID
	// Port is for libp2p, and the next one for HTTP. Each has the same number
	// in the container and on the host, so that the home is true of both.
	Port int
}

// APIPort returns the port of the node's HTTP API.
func (n Node) APIPort() int { return n.Port + 1 }

// API returns the URL at which the host reaches the node's HTTP API.
func (n Node) API() string { return fmt.Sprintf("http://127.0.0.1:%d", n.APIPort()) }

// Address returns the multiaddr at which the host reaches the node.
func (n Node) Address() string { return n.published() + "/p2p/" + n.ID.String() }

func (n Node) published() string { return fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", n.Port) }

// internal is the multiaddr at which other containers reach the node.
func (n Node) internal() string { return fmt.Sprintf("/dns4/%s/tcp/%d/p2p/%s", n.Name, n.Port, n.ID) }

func nodeName(i int) string { return fmt.Sprintf("node%d", i) }

func (w *Network) path(name string) string { return filepath.Join(w.Dir, name) }

func (w *Network) validators() int { return len(w.Genesis.Validators) }

// generated counts the nodes of compose.yaml.
func (w *Network) generated() int { return w.validators() + w.Followers }

// These two follow the template of compose.yaml.
func (w *Network) container(n Node) string { return w.Project + "-" + n.Name }
func (w *Network) volume(n Node) string    { return w.Project + "-" + n.Name }

// Load reads the directory that [Generate] wrote.
func Load(dir string) (*Network, error) {
	w := &Network{Dir: dir}
	text, err := textfile.Read(w.path(manifestFile), maxManifestBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s %w: make one with \"mysticeti testnet compose\"", dir, errNoNetwork)
	} else if err != nil {
		return nil, err
	}
	if json.Unmarshal(text, &w.manifest) != nil || !projectName.MatchString(w.Project) || w.Followers < 0 || w.Followers > maxFollowers {
		return nil, fmt.Errorf("%s is damaged: restore it, or generate another directory", w.path(manifestFile))
	}
	for i := 0; i == 0 || i < w.generated() || exists(filepath.Join(dir, nodeName(i), home.ConfigFile)); i++ {
		h, err := home.Load(w.path(nodeName(i)))
		if err != nil {
			return nil, err
		}
		node, err := nodeOf(h)
		if err != nil {
			return nil, err
		}
		w.Genesis, w.Nodes = h.Genesis, append(w.Nodes, node)
	}
	return w, nil
}

func nodeOf(h *home.Home) (Node, error) {
	_, text, err := net.SplitHostPort(h.Config.API.Listen)
	if err != nil {
		return Node{}, err
	}
	apiPort, err := strconv.Atoi(text)
	return Node{Name: filepath.Base(h.Dir), ID: h.ID(), Port: apiPort - 1}, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
