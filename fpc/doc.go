// Package fpc is Mysticeti-FPC: it makes transactions on owned objects final
// without waiting for consensus, executes all signed transactions in a
// checkpoint at each commit, and closes epochs.
//
// # Writing an application
//
// The state is versioned objects, each owned by an address or shared. A
// [Machine] says what transactions mean: it reads one's inputs from its bytes,
// and turns those inputs into outputs. Hand it to package node, which has an
// example; package ledger is a whole one. A machine needs only [Call],
// [EpochView] and [NewObjectID], and its clients the errors such as
// [ErrConflict]. The rest of this package is the inside of a node. It is marked
// deprecated: it keeps working, and is not meant for new programs.
//
// # The protocol
//
// Only its owner can spend an object, so a transaction on owned objects needs no
// place in an order. It needs a quorum's promise to accept no other spend of
// them. At its position in a block (target.go) it passes these stages:
//
//   - A validator votes for it, in a block of its own, once it has locked the
//     transaction's owned inputs (vote.go, locks.go). Any two quorums share an
//     honest member, so at most one spend of an input gets a quorum in an epoch.
//   - With a quorum of votes it is executed, into an overlay that the end of
//     the epoch may drop (tally.go, overlay.go).
//   - When blocks of a quorum each hold that quorum in their history, it is
//     final: consensus can no longer pass those votes by (finality.go).
//   - When committed blocks hold a quorum of votes it is in that commit's
//     checkpoint, and final if it was not yet (internal/checkpoint).
//
// A transaction with a shared input runs in the checkpoint alone. A position
// that gets no quorum within a window of rounds expires, and its origin proposes
// the transaction again (checkpoint.go). The end of the epoch frees the locks that a
// double spend has left, and digests the state (snapshot.go).
//
// # Why it is safe
//
// Nodes agree because checkpoints depend on the commit sequence alone. Package
// internal/checkpoint makes them, and is given nothing else: not the fast tally,
// the locks or the overlay, which differ from node to node. All of those only
// predict what it will do.
//
// A prediction of finality comes true for two reasons. The locks let no rival
// get a quorum of votes in the same epoch. And a quorum of certificates lies in
// the way of consensus, so commits deliver the votes before the position expires
// or the epoch ends. Both sides count by the rules in internal/rules.
//
// # Driving it
//
// Like package consensus, an [Engine] is a pure state machine, for one epoch:
//
//	we start              Open, Restore for each stored block, and Recovered
//	a block is accepted   Accept
//	we build a block      Votes and Admit, then Seal; or else the bit, if Closing
//	a commit is made      Checkpoint
//	after any of them     Notices, and State.Drain for the writes
//
// The writes must be on disk before our block leaves, since they hold its locks.
// Only [Inspect] and the functions that read a [Reader] are safe for concurrent use.
package fpc
