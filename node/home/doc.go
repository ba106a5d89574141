// Package home reads and writes the directory from which a node runs:
//
//	config.toml   local settings, which may differ from node to node
//	genesis.json  the network's founding file, the same on every node
//	node.key      the private key: an Ed25519 seed in hex, mode 0600
//	data/         blocks and commits, created by the node
//
// [Create] never replaces a file, and [Load] refuses what it does not
// understand: a misspelt key must not silently leave a default in force.
//
// A founder's home starts without a genesis: see [Init] and [Home.Install].
// [Config.Set] and [Config.SetFromEnv] override the file's settings.
package home
