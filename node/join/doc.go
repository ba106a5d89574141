// Package join takes a node from the address of one peer to a running member
// of that peer's network, as "mysticeti join" does.
//
// The first call of [Start] on a directory asks the peers for the network's
// genesis, makes a key, writes a home, and starts the node. The node then
// catches up as a follower: package governance asks for a seat. A later call
// finds the home and resumes, so a program can make the same call at each start.
//
// A peer can serve any genesis, and all that the node verifies afterwards rests
// on that file. So set [Config.Network] to an ID from a source that you trust.
// Without one, the peers that answer must agree, and their word is taken.
//
// Several nodes can join from one machine. A home has by default a pair of
// ports from 26700 to 27699, and moves to a free pair if its own is taken. Ports
// that [Config.Settings] or [Config.Environ] name never move.
package join
