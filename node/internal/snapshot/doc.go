// Package snapshot decides when a node skips history, and fetches the state to
// skip to.
//
// Peers' claims only say when to look. A skip needs a chain of certificates from
// the node's own epoch, and parts that match the last one's state digest. Beyond
// that, a node with history skips only if no peer in fact serves what it needs.
package snapshot
