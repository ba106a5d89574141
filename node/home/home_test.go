package home

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

func newHome(t *testing.T, config Config) *Home {
	t.Helper()
	seed := NewSeed()
	g := genesis.New("test", time.Now(), []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}})
	h, err := Create(filepath.Join(t.TempDir(), "new", "home"), config, g, seed)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func edit(t *testing.T, h *Home, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(h.Dir, name), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func mustLoad(t *testing.T, want *Home) {
	t.Helper()
	got, err := Load(want.Dir)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got.Config, want.Config) || got.Seed != want.Seed || got.Genesis.ID() != want.Genesis.ID() {
		t.Fatalf("loaded %+v, want %+v", got, want)
	}
}

func TestLoadReturnsWhatCreateWrote(t *testing.T) {
	config := DefaultConfig()
	config.P2P.Listen = []string{"/ip4/127.0.0.1/tcp/1"}
	config.P2P.Bootstrap = []string{"one", "quote ' \" and\nbreak"}
	config.Consensus.LeaderTimeout = Duration(1500 * time.Millisecond)
	config.Debug.DropGossip = true
	h := newHome(t, config)
	mustLoad(t, h)
	if h.ID() != h.Genesis.Validators[0].ID {
		t.Errorf("ID %s is not that of the key", h.ID())
	}
	if info, err := os.Stat(filepath.Join(h.Dir, KeyFile)); err != nil || info.Mode() != 0o600 {
		t.Errorf("key file: %v, %v", info, err)
	}
}

func TestFilesSavedOnWindowsMeanTheSame(t *testing.T) {
	h := newHome(t, DefaultConfig())
	for _, name := range []string{ConfigFile, GenesisFile, KeyFile} {
		raw, err := os.ReadFile(filepath.Join(h.Dir, name))
		if err != nil {
			t.Fatal(err)
		}
		edit(t, h, name, "\uFEFF"+strings.ReplaceAll(string(raw), "\n", " \r\n\r\n"))
	}
	mustLoad(t, h)
}

func TestCreateReplacesNothing(t *testing.T) {
	h := newHome(t, DefaultConfig())
	other := DefaultConfig()
	other.Log.Level = "debug"
	if _, err := Create(h.Dir, other, h.Genesis, NewSeed()); !errors.Is(err, fs.ErrExist) {
		t.Fatalf("over a home: %v", err)
	}
	mustLoad(t, h)

	if err := os.Remove(filepath.Join(h.Dir, KeyFile)); err != nil {
		t.Fatal(err)
	}
	if _, err := Create(h.Dir, other, h.Genesis, NewSeed()); !errors.Is(err, fs.ErrExist) {
		t.Fatalf("over a home that lost its key: %v", err)
	}
	if left, err := os.ReadDir(h.Dir); err != nil || len(left) != 2 {
		t.Fatalf("a refused Create left %v, %v", left, err)
	}
}

func TestOmittedKeysHaveDefaults(t *testing.T) {
	h := newHome(t, DefaultConfig())
	edit(t, h, ConfigFile, "[p2p]\nlisten = ['/ip4/127.0.0.1/tcp/1']\n")
	h.Config.P2P.Listen = []string{"/ip4/127.0.0.1/tcp/1"}
	mustLoad(t, h)
}

func TestMistakesGetOneLine(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{
		{ConfigFile, "[consensus]\n\nleader_timout = '1s'", `config.toml:3: unknown key "consensus.leader_timout": the nearest valid key is "consensus.leader_timeout"`},
		{ConfigFile, "\n[consenus]\nleader_timeout = '1s'", `config.toml:2: unknown key "consenus": the nearest valid key is "consensus"`},
		{ConfigFile, "[api]\nbootstrap = []", `nearest valid key is "p2p.bootstrap"`},
		{ConfigFile, "[api]\nlisen = ''", `nearest valid key is "api.listen"`},
		{ConfigFile, "level = 'info'", `nearest valid key is "log.level"`},
		{ConfigFile, "[pool]\nmax_bytes = 'many'", `config.toml:2: key "pool.max_bytes"`},
		{ConfigFile, "[pool\n", "config.toml:1:"},
		{ConfigFile, "[log]\nlevel = 'info'\nlevel = 'warn'", "config.toml:3:"},
		{ConfigFile, "[consensus]\nidle_interval = 'soon'", `config.toml:2: key "consensus.idle_interval": "soon" is not a duration`},
		{ConfigFile, "[consensus]\nmin_round_interval = 3", "consensus.min_round_interval"},
		{ConfigFile, "[consensus]\nleader_timeout = '-1s'", "consensus.leader_timeout is -1s, and must be from 1ms"},
		{ConfigFile, "[pool]\nmax_transactions = 0", "pool.max_transactions is 0"},
		{ConfigFile, "[log]\nlevel = 'loud'", "one of debug, info, warn, error"},
		{ConfigFile, "[api]\nlisten = 'http://localhost:80'", "must be HOST:PORT"},
		{ConfigFile, "[debug]\nprofiling = '6060'", "debug.profiling"},
		{GenesisFile, "{", "genesis.json: genesis is not valid"},
		{KeyFile, "abcd", "node.key is not a key"},
	} {
		h := newHome(t, DefaultConfig())
		edit(t, h, c.file, c.content)
		if _, err := Load(h.Dir); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q:\n got %v\nwant %s", c.content, err, c.want)
		}
	}
}

func TestTheManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range keys(reflect.TypeFor[Config](), "") {
		if strings.Contains(key, ".") && !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	}
}
