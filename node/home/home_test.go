package home

import (
	"errors"
	"fmt"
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

var somePeer = "/ip4/127.0.0.1/tcp/1/p2p/" + block.NewSigner([32]byte{1}).ID().String()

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
	config.P2P.Bootstrap = []string{somePeer}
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

func TestPastedValuesMeanTheSame(t *testing.T) {
	h := newHome(t, DefaultConfig())
	edit(t, h, KeyFile, fmt.Sprintf(" \"0x%X\"\n", h.Seed))
	edit(t, h, ConfigFile, fmt.Sprintf("[p2p]\nbootstrap = [' \"%s\", %[1]s,', '']\n[api]\nlisten = 'http://127.0.0.1:1/ '\n"+
		"[log]\nlevel =\u00a0'WARN'\n[storage]\nretention = '2 h'", somePeer))
	c := &h.Config
	c.P2P.Bootstrap, c.API.Listen, c.Log.Level, c.Storage.Retention = []string{somePeer, somePeer}, "127.0.0.1:1", "warn", Duration(2*time.Hour)
	mustLoad(t, h)
}

func TestAListThatIsLeftOutWhenEmptyCanBeSetAndCleared(t *testing.T) {
	h := newHome(t, DefaultConfig())
	for _, proxies := range [][]string{{"10.0.0.0/8", "::1"}, {}} {
		h.Config.API.TrustedProxies = proxies
		if err := h.SaveConfig(); err != nil {
			t.Fatal(err)
		}
		mustLoad(t, h)
	}
}

func TestSavingKeepsWhatTheUserWrote(t *testing.T) {
	list := "[\n  '" + somePeer + "'\n]"
	for before, after := range map[string]string{
		"# mine\n[p2p]\nbootstrap=[] # none\n[log]": "# mine\n[p2p]\nbootstrap= " + list + " # none\n[log]",
		"p2p.bootstrap = [] # dotted":               "p2p.bootstrap = " + list + " # dotted",
		"[p2p] # bare":                              "[p2p] # bare\nbootstrap = " + list + "\n",
		"# empty":                                   "# empty\n\n[p2p]\nbootstrap = " + list + "\n",
	} {
		h := newHome(t, DefaultConfig())
		edit(t, h, ConfigFile, before)
		if err := h.Install(h.Genesis, []string{somePeer}); err != nil {
			t.Fatal(err)
		}
		if got, _ := os.ReadFile(filepath.Join(h.Dir, ConfigFile)); string(got) != after {
			t.Errorf("got %q, want %q", got, after)
		}
		mustLoad(t, h)
	}
}

func FuzzParseConfig(f *testing.F) {
	written, _ := DefaultConfig().encode()
	f.Add(written)
	f.Add([]byte("p2p = {listen = [], Announce = [[1], {a = 2}]}\n[[log]]\nlevel = 1"))
	f.Add([]byte("p2p = {listen = []}"))
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := parseConfig("f", text)
		if err != nil {
			return
		}
		c.AddPeers([]string{somePeer})
		if text, err = c.rewrite("f", text); err != nil {
			return // and the file stays as it is
		}
		if again, err := parseConfig("f", text); err != nil || !reflect.DeepEqual(again, c) {
			t.Errorf("%+v came back as %+v, %v", c, again, err)
		}
	})
}

func TestMistakesGetOneLine(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{
		{ConfigFile, "[consensus]\n\nleader_timout = '1s'", `config.toml:3: unknown key "consensus.leader_timout": the nearest valid key is "consensus.leader_timeout"`},
		{ConfigFile, "\n[consenus]\nleader_timeout = '1s'", `config.toml:2: unknown key "consenus": the nearest valid key is "consensus"`},
		{ConfigFile, "[api]\nbootstrap = []", `nearest valid key is "p2p.bootstrap"`},
		{ConfigFile, "[api]\nlisen = ''", `nearest valid key is "api.listen"`},
		{ConfigFile, "level = 'info'", `nearest valid key is "log.level"`},
		{ConfigFile, "[pool]\nmax_bytes = 'many'", "config.toml:2: pool.max_bytes must be a whole number"},
		{ConfigFile, "[log]\nlevel = “warn”", "config.toml:2: a curly quote"},
		{ConfigFile, "[pool\n", "config.toml:1:"},
		{ConfigFile, "[log]\nlevel = 'info'\nlevel = 'warn'", "config.toml:3:"},
		{ConfigFile, "[consensus]\nidle_interval = 'soon'", `config.toml:2: key "consensus.idle_interval": "soon" is not a duration`},
		{ConfigFile, "[log]\nlevel = 'info'\nLevel = 'warn'", "config.toml:3: log.level is set twice"},
		{ConfigFile, "[storage]\nretention = 3600", "config.toml:2: storage.retention must be a number and a unit"},
		{ConfigFile, "[storage]\nretention = '1 5h'", "is not a duration"},
		{ConfigFile, "[storage]\narchive = 'yes'", "config.toml:2: storage.archive must be true or false"},
		{ConfigFile, "[consensus]\nleader_timeout = '-1s'", "config.toml:2: consensus.leader_timeout is -1s, and must be from 1ms"},
		{ConfigFile, "\n\npool.max_transactions = 0", "config.toml:3: pool.max_transactions is 0"},
		{ConfigFile, "\nlog = {level = 'loud'}", `config.toml:2: log.level is "loud", and must be one of debug, info, warn, error`},
		{ConfigFile, "[api]\nlisten = 'https://localhost:80'", "must be HOST:PORT"},
		{ConfigFile, "[api]\ntrusted_proxies = ['::1',\n'nginx']", `config.toml:3: api.trusted_proxies: "nginx" is not an IP address or a range`},
		{ConfigFile, "[api]\ncors_origins = ['app.example']", `config.toml:2: api.cors_origins: "app.example" is not an origin`},
		{ConfigFile, "[debug]\nprofiling = '6060'", "config.toml:2: debug.profiling"},
		{ConfigFile, "[p2p]\nbootstrap = '" + somePeer + "'", "config.toml:2: p2p.bootstrap must be a list"},
		{ConfigFile, "[p2p]\nbootstrap = [\n'" + somePeer + "',\n'" + somePeer[:60] + "']", "config.toml:4: p2p.bootstrap: address"},
		{ConfigFile, "[p2p]\nlisten = ['0.0.0.0:26700']", "write /ip4/ADDRESS/tcp/PORT"},
		{ConfigFile, "[p2p]\nlisten = ['/dns4/a.test/tcp/1']", "which only p2p.announce may"},
		{ConfigFile, "[p2p]\nannounce = ['" + somePeer + "']", `leave it out: write "/ip4/127.0.0.1/tcp/1"`},
		{ConfigFile, "[p2p]\nannounce = ['/ip4/0.0.0.0/tcp/1']", "cannot be dialled"},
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
