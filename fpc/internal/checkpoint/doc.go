// Package checkpoint executes the commit sequence. It alone decides which
// transactions run, in which order, and when an epoch ends.
//
// # Why all nodes agree
//
// Consensus gives every honest node the same commits. What else they have seen
// differs: one has met a twin that another never will, or has locked an input
// for the loser of a double spend, or has executed a transfer early. If any of
// that reached a result, the nodes would fork.
//
// It cannot, because a [Checkpointer] is never told of it. Its inputs are the
// commits, the delivered blocks again after a restart, and the state that it has
// itself written. It has its own tally, of the votes in delivered blocks alone,
// and executes the bytes that those blocks hold. It does not know whether its
// node is a validator. The locks, the overlay and the fast tally are in package
// fpc, which imports this one, so no code here can name them. News travels only
// outwards, through [Hooks] that return nothing. By induction over the commits,
// all nodes thus have the same checkpoints and the same state.
//
// Keep it so: nothing in [Config] may depend on what a node saw before a commit.
//
// # One commit
//
// Say that block B holds a transfer, and three of four validators vote for it:
//
//	commit 7 delivers B, its author's vote     1 vote of 3   it waits, and B is listed
//	commit 8 delivers one voting block         2 of 3        it waits
//	commit 9 delivers another                  3 of 3        it is settled, and runs
//
// Had the window passed first, the position would have expired (tally.go). A
// transaction without owned inputs needs no votes, and runs when it is
// delivered. One whose parent has not run yet is held back (held.go). After the
// transactions, each commit may move the epoch change on (epoch.go).
package checkpoint
