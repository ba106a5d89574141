// Package wallet spends a key's coins on the built-in ledger, and never signs
// two transactions for one coin by accident. Three rules see to that:
//
//   - A lock on the key file lets one process at a time spend.
//   - Signed bytes are in the journal, on disk, before they are sent. Nothing
//     else is signed until they are checkpointed or can never run.
//   - Coins are read only from a node that has the checkpoint of the wallet's
//     latest transaction, so a lagging node cannot offer one that is spent.
//
// It also never leads its user to pay twice. Every transaction stays in a
// history, with the ID of its request, and is called unpaid only on the word of
// a node that has every commit since it was signed. Any other outcome that no
// node has is unknown, and is kept as that.
//
// Each network has a journal and a history of its own, beside the key file. A copy
// of the key file has neither the lock nor those, so only one may be in use.
//
// The wallet trusts the nodes that it is given to be honest, but not to be up
// or up to date.
package wallet
