// Package serve answers what peers ask for: blocks and certified commits for
// other nodes, and the genesis, epochs, records, snapshots and proofs for
// newcomers and light clients.
//
// Every answer comes from the store, on the network's goroutine that carries the
// request. So no peer can hold up the replica by asking, and none is shown
// anything that still waits for its fsync.
package serve
