// Package governance reads and changes a network's committee through its nodes'
// HTTP API, as "mysticeti validator" does.
//
// The ledger holds a register with the committee of the next epoch, and the
// changes that are proposed to it. A change gives one validator a stake, and a
// stake of 0 removes it. The change is decided once validators with more than
// two thirds of the stake have voted for it, and holds from the next epoch.
//
// So a newcomer calls [Operator.Apply], and the members then call
// [Operator.Approve]. A member proposes any other change with [Operator.Vote],
// which also counts as its vote. [Read] shows how far each proposal has come.
//
// Every call goes on until it has an answer or its context ends, so give the
// context a deadline. The nodes are trusted to be honest, but not to be up.
package governance
