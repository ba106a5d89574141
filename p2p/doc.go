// Package p2p carries blocks and commits between the nodes of one network,
// over libp2p.
//
// A [Network] keeps a connection to every member of the committee, which it
// finds through bootstrap addresses, remembered addresses and a DHT. Members
// publish their blocks on one gossip topic a round. Direct streams repair
// whatever gossip drops: one pushes blocks and statuses, one fetches blocks,
// and one fetches ranges of certified commits.
//
// The package holds no policy and verifies no block. What arrives goes to a
// [Handler]. What is sent may be lost: no method waits for a peer, every queue
// has a bound, and the caller retries.
package p2p
