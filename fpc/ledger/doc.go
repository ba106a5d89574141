// Package ledger is the built-in state machine: coins with Ed25519 owners, a
// shared counter, a shared pot, a faucet, and the register of validators.
//
// Each [Op] shows one way through the protocol. [Transfer], [Split] and [Merge]
// have only owned inputs, and are final on the fast path. [Increment], [Draw],
// [Apply] and [Approve] have only a shared input, and wait for consensus.
// [Deposit] is mixed: it needs votes, and runs in the checkpoint.
//
// Clients use the package to build and [Tx.Sign] transactions and to read
// objects; nodes use the [Machine]. No operation creates or destroys coins.
package ledger
