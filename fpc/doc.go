// Package fpc is Mysticeti-FPC: it makes transactions on owned objects final
// without waiting for consensus, executes all signed transactions in a
// checkpoint at each commit, and closes epochs.
//
// A transaction at a position of a block passes these stages:
//
//   - A validator votes for it, in a block of its own, once it has locked the
//     transaction's owned inputs (vote.go, locks.go).
//   - With a quorum of votes it is executed, into an overlay that the end of
//     the epoch may drop (tally.go, overlay.go).
//   - When blocks of a quorum each hold that quorum in their history, it is
//     final (finality.go).
//   - When committed blocks hold a quorum of votes it is in that commit's
//     checkpoint, and final if it was not yet (checkpoint.go).
//
// The package is generic: a [Machine] says what transactions mean. Like
// package consensus it is a pure state machine, and only [Inspect] and the
// functions that read a [Reader] are safe for concurrent use.
package fpc
