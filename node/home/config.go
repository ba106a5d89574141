package home

import (
	"cmp"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

// This file alone describes the keys of config.toml. A field's tags give the
// key's name and its comment in the file; its default and its range are below.

// Config is a node's local settings. None of them affects the commit sequence.
type Config struct {
	P2P       P2P       `toml:"p2p"`
	API       API       `toml:"api"`
	Consensus Consensus `toml:"consensus"`
	Pool      Pool      `toml:"pool"`
	Storage   Storage   `toml:"storage"`
	Log       Log       `toml:"log"`
	Debug     Debug     `toml:"debug"`
}

// P2P is how the node meets its peers.
type P2P struct {
	Listen    []string `toml:"listen,multiline" comment:"Multiaddrs on which to accept peers."`
	Announce  []string `toml:"announce,multiline" comment:"Multiaddrs to give out instead, when behind NAT or in a container."`
	Bootstrap []string `toml:"bootstrap,multiline" comment:"Peers to dial at the start, as /ip4/ADDRESS/tcp/PORT/p2p/ID or\n/dns4/NAME/tcp/PORT/p2p/ID. One is enough to find the others."`
}

// API is the HTTP interface for clients.
type API struct {
	Listen       string   `toml:"listen" comment:"HOST:PORT of the HTTP API. Whoever can reach it can submit transactions."`
	AllowedHosts []string `toml:"allowed_hosts" comment:"Names by which clients may call the API, besides localhost, IP addresses\nand the host in listen. Any other name is refused, against DNS rebinding.\nBehind a proxy, list the public name. Two more keys may follow:\n  trusted_proxies = ['127.0.0.1']           whose forwarding headers to believe\n  cors_origins = ['http://localhost:3000']  whose pages may call the API"`
	// The first release refuses keys that it does not know, so these are written only if set.
	TrustedProxies []string `toml:"trusted_proxies,omitempty" comment:"IP addresses or ranges of the proxies whose forwarding headers are believed,\nfor the client's address, host and scheme."`
	CORSOrigins    []string `toml:"cors_origins,omitempty" comment:"Origins whose pages may call the API."`
}

// Consensus is the pace at which a validator proposes.
type Consensus struct {
	LeaderTimeout    Duration `toml:"leader_timeout" comment:"How long to wait for a connected leader's block. Keep it above the longest round trip."`
	IdleInterval     Duration `toml:"idle_interval" comment:"Time between rounds when there is nothing to commit."`
	MinRoundInterval Duration `toml:"min_round_interval" comment:"Least time between rounds under load."`
}

// Pool bounds the transactions that are accepted but not yet in a block.
type Pool struct {
	MaxBytes        int `toml:"max_bytes" comment:"Most bytes of transactions that wait for a block. Beyond it, clients get 429."`
	MaxTransactions int `toml:"max_transactions" comment:"Most transactions that wait for a block."`
}

// Storage is how much history the node keeps.
type Storage struct {
	Retention Duration `toml:"retention" comment:"How long to keep an epoch after its end. The current epoch and the one before always stay."`
	Archive   bool     `toml:"archive" comment:"Keep all history, and when new, replay it instead of taking a snapshot."`
}

// Log is what the node writes to standard error.
type Log struct {
	Level  string `toml:"level" comment:"debug, info, warn or error."`
	Format string `toml:"format" comment:"text or json."`
}

// Debug holds hooks that are off in normal operation.
type Debug struct {
	Profiling  string `toml:"profiling" comment:"HOST:PORT on which to serve Go's /debug/pprof. Off if empty."`
	DropGossip bool   `toml:"drop_gossip" comment:"Drop all gossiped blocks, so that direct streams alone carry them. For tests."`
	Faults     bool   `toml:"faults" comment:"Let whoever reaches the API cut and delay the links to peers. For tests."`
}

// DefaultConfig returns the value of every key that a file leaves out.
func DefaultConfig() Config {
	return Config{
		P2P: P2P{Listen: []string{"/ip4/0.0.0.0/tcp/26700"}, Announce: []string{}, Bootstrap: []string{}},
		API: API{Listen: "127.0.0.1:26701", AllowedHosts: []string{}, TrustedProxies: []string{}, CORSOrigins: []string{}},
		Consensus: Consensus{
			LeaderTimeout:    Duration(500 * time.Millisecond),
			IdleInterval:     Duration(500 * time.Millisecond),
			MinRoundInterval: Duration(3 * time.Millisecond),
		},
		Pool:    Pool{MaxBytes: 32 << 20, MaxTransactions: 200_000},
		Storage: Storage{Retention: Duration(time.Hour)},
		Log:     Log{Level: "info", Format: "text"},
	}
}

// Validate reports the first key whose value is out of range.
func (c Config) Validate() error {
	const ms, minute = Duration(time.Millisecond), Duration(time.Minute)
	return cmp.Or(
		c.refuseUserInfo(),
		c.P2P.validate(),
		hostPort("api.listen", c.API.Listen),
		hostNames("api.allowed_hosts", c.API.AllowedHosts),
		allParse("api.trusted_proxies", c.API.TrustedProxies, access.ParseProxy),
		allParse("api.cors_origins", c.API.CORSOrigins, access.ParseOrigin),
		between("consensus.leader_timeout", c.Consensus.LeaderTimeout, ms, minute),
		between("consensus.idle_interval", c.Consensus.IdleInterval, ms, minute),
		between("consensus.min_round_interval", c.Consensus.MinRoundInterval, ms/10, c.Consensus.IdleInterval),
		// An empty pool must have room for the largest transaction.
		between("pool.max_bytes", c.Pool.MaxBytes, 256<<10, 1<<30),
		between("pool.max_transactions", c.Pool.MaxTransactions, 1, 10_000_000),
		between("storage.retention", c.Storage.Retention, 0, 100_000*60*minute),
		oneOf("log.level", c.Log.Level, "debug", "info", "warn", "error"),
		oneOf("log.format", c.Log.Format, "text", "json"),
		optional(hostPort, "debug.profiling", c.Debug.Profiling),
	)
}

// tidy takes off what came along with a pasted value, and leaves its meaning.
func (c *Config) tidy() {
	for _, field := range c.fields() {
		switch value := field.Addr().Interface().(type) {
		case *string:
			*value = textfile.Bare(*value)
		case *[]string:
			items := []string{}
			for _, text := range *value {
				items = append(items, textfile.Items(text)...)
			}
			*value = items
		}
	}
	c.Log.Level, c.Log.Format = strings.ToLower(c.Log.Level), strings.ToLower(c.Log.Format)
	for _, listen := range []*string{&c.API.Listen, &c.Debug.Profiling} {
		*listen = strings.TrimRight(strings.TrimPrefix(strings.ToLower(*listen), "http://"), "/")
	}
}
