package home

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

// The names of the files in a home.
const (
	ConfigFile  = "config.toml"
	GenesisFile = "genesis.json"
	KeyFile     = "node.key"
)

// Home is the content of a home directory.
type Home struct {
	Dir     string
	Config  Config
	Genesis *genesis.Genesis
	// Seed is the private key. It must never be logged.
	Seed [32]byte
}

// DataDir returns the directory for the node's database. It may not exist yet.
func (h *Home) DataDir() string { return filepath.Join(h.Dir, "data") }

// FaultsPath returns the file in which a node with debug.faults keeps its
// faults. It is with the data, since the rest of a home may be read-only.
func (h *Home) FaultsPath() string { return filepath.Join(h.DataDir(), "faults.json") }

// ID returns the peer ID of the home's key.
func (h *Home) ID() peer.ID { return block.NewSigner(h.Seed).ID() }

// ErrNoHome is matched by the error for a path with no settings and no key.
var ErrNoHome = errors.New("not a node's home")

// Load reads and validates a home that can run. It changes nothing on disk.
func Load(dir string) (*Home, error) {
	h, err := Read(dir)
	if err == nil && h.Genesis == nil {
		return nil, fmt.Errorf("%s is missing: put it there with \"mysticeti genesis install\", or fetch it from a running network with \"mysticeti join\"",
			filepath.Join(dir, GenesisFile))
	}
	return h, err
}

// Read is [Load] for a home that may have no network yet. Then Genesis is nil.
func Read(dir string) (*Home, error) {
	if err := checkIsHome(dir); err != nil {
		return nil, err
	}
	h := &Home{Dir: dir}
	var err error
	h.Config, err = ReadConfig(filepath.Join(dir, ConfigFile))
	if err != nil {
		return nil, err
	}
	h.Genesis, err = ReadGenesis(filepath.Join(dir, GenesisFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	h.Seed, err = ReadKey(filepath.Join(dir, KeyFile))
	if err != nil {
		return nil, err
	}
	return h, nil
}

func checkIsHome(dir string) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, and %w: give --home the directory that holds %s", dir, ErrNoHome, ConfigFile)
	}
	if _, err := os.Stat(filepath.Join(dir, ConfigFile)); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if _, err := os.Stat(filepath.Join(dir, KeyFile)); err == nil {
		return fmt.Errorf("%s has a %s but no %s: restore that file, or create an empty one for the defaults", dir, KeyFile, ConfigFile)
	}
	return fmt.Errorf("%s is %w, since it has no %s: give --home, or make one with \"mysticeti join\" or \"mysticeti init\"", dir, ErrNoHome, ConfigFile)
}

// ReadGenesis reads and validates a genesis file.
func ReadGenesis(path string) (*genesis.Genesis, error) {
	text, err := textfile.Read(path, genesis.MaxBytes)
	if err != nil {
		return nil, err
	}
	g, err := genesis.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

// Create writes a new home, and returns once it is on disk. If dir already has
// one of a home's files, the error matches [fs.ErrExist] and nothing changes.
func Create(dir string, config Config, g *genesis.Genesis, seed [32]byte) (*Home, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	return create(&Home{dir, config, g, seed})
}

func create(h *Home) (*Home, error) {
	if err := h.Config.Validate(); err != nil {
		return nil, err
	}
	settings, err := h.Config.encode()
	if err != nil {
		return nil, err
	}
	// The key goes first, so that of two racing calls one alone writes anything.
	files := []file{{KeyFile, encodeKey(h.Seed), 0o600}}
	if h.Genesis != nil {
		files = append(files, file{GenesisFile, h.Genesis.Encode(), 0o644})
	}
	if err := createFiles(h.Dir, append(files, file{ConfigFile, settings, 0o644})); err != nil {
		return nil, err
	}
	return h, nil
}
