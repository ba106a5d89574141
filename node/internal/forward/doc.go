// Package forward carries transactions to a validator whose blocks are delivered,
// from a follower or from a validator whose own blocks are not.
//
// The replica chooses the peer, the transactions and the [replica.Terms], has one
// offer out at a time, and keeps what it offered until a commit shows it. The
// [Sender] makes that offer and reports how it went. The [Receiver] is the other end.
//
// A validator takes an offer with terms for its next blocks. Any other node passes
// it on as it is, keeps nothing, and returns the answer. So however long a chain of
// followers is, only its first node ever sends a transaction again.
//
// The first release knows no terms. What is offered without them goes into the
// receiver's pool, if that is a validator or is connected to one.
package forward
