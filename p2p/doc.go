// Package p2p carries blocks and commits between the nodes of one network,
// over libp2p. It is a part of package node: programs embed that, or follow a
// network with package light.
//
// A member's [Network] keeps a connection to every other member, which it finds
// through bootstrap addresses, remembered addresses and a DHT. Members publish
// their blocks on one gossip topic a round. Direct streams repair whatever
// gossip drops: one pushes blocks and statuses, one fetches blocks, and one
// fetches ranges of certified commits.
//
// A follower keeps a few members and a few other followers. It hears of commits
// on the commit topic, and asks for the rest through its peers' [Services].
// Peers outside the committee are held to rates, each and all together. Each
// member has a budget for work that is of no use, and waits when it is over it.
// docs/formats.md has the protocols, and docs/limits.md every limit.
//
// The package verifies no block and no certificate. What arrives goes to a
// [Handler] or to Services. What is sent may be lost: only a method that takes a
// context waits for a peer, every queue has a bound, and the caller retries.
//
// # Parts
//
// This package builds the libp2p host and wires the parts under internal to it.
// Each row uses only those below it:
//
//	roundgossip, committopic, streams, services, discovery  one protocol family each
//	admission                                               limits on strangers
//	budget, gossip, faults                                  members' budgets; pubsub; broken links for tests
//	wire, tasks, metrics                                    frames and names; goroutines; counters
package p2p
