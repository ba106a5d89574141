// Package bench loads running nodes through their API, and measures what they
// commit and how soon.
//
// The load is open-loop: a schedule fixes when each transaction is due, and its
// latency runs from then until its commit arrives on the stream of the node
// that it was sent to. A node that is slow to accept cannot hide the delay.
//
// Each node has a lane: a sender and a reader. A transaction starts with a
// stamp that names its lane and its place in the schedule, and the reader asks
// only for stamps. So it counts what the commits really hold, each transaction
// once, with two bits of memory and no map, timer or hash.
//
// Transfers are counted from the node's answers instead: one is done when the
// node calls it final. Each lane passes its own coins round a ring of accounts.
package bench
