// Package forward carries a follower's transactions to a validator, since only a
// validator can put them into a block.
//
// The replica chooses the peer and the transactions, and has one offer out at a
// time. The [Sender] makes that offer and reports how it went. The [Receiver] is
// the other end: it checks the transactions and adds them to its own node's pool.
//
// A node takes forwarded transactions only if it is a member or is connected to
// one, and such a node forwards only to members. So a transaction makes at most
// two hops, and never goes in circles.
package forward
