// Package replica is one node's whole protocol as a pure state machine. It
// joins the consensus core with the policy for repair and catch-up. The node
// and the simulator drive the very same code.
//
// A driver calls the On methods as things happen, then [Replica.Step], and
// carries out the [Effects] that it returns. The replica has no goroutine,
// lock, clock, socket or randomness; it sees storage only through [Disk].
// It is not safe for concurrent use.
//
// Applications embed package node instead. This package is for drivers, and
// its API follows their needs.
package replica
