// Package pool holds the transactions that a node has accepted and not yet put
// into a block. It is bounded, first in first out, and safe for concurrent use.
package pool
