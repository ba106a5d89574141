// Package pool holds the transactions that a node has accepted and not yet put
// into a block. It is bounded, and safe for concurrent use. Each client's
// transactions leave in the order in which they came, and clients take turns.
package pool
