// Package node runs a Mysticeti node inside a Go program: [Start] it on a home
// directory, and it joins its network, serves the HTTP API, and hands each
// commit to an [Application]. Signed transactions run on the built-in ledger, or
// on the [fpc.Machine] in its [Options].
//
// A block takes this way, and each arrow is a bounded queue:
//
//	gossip, streams -> decode, hash, verify (internal/intake, in parallel)
//	                -> replica (internal/driver, one goroutine)
//	                -> store, fsync, then send and deliver (internal/driver)
//
// A transaction enters through the pool (submit.go), which the replica drains
// into its blocks. Commits leave through the feed, which serves slow readers from
// disk. The tracker follows signed transactions through their stages, for clients.
// If a write fails the node stops, having sent nothing that depends on it.
//
// This package holds the API and the wiring. Each part is a package under
// internal, with its own state, and wiring.go shows what each is given.
package node
