// Package streams talks to one peer at a time, and repairs what gossip loses.
//
// Each connected peer of the network has a link, which holds all our state for it
// and ends with the connection. Three protocols run over a link:
//
//	push     blocks and statuses, one way and in order, on one long-lived stream
//	blocks   one request for blocks, answered with a frame for each
//	commits  one request for certified commits, answered with one range
//
// Sending and asking never block. What finds no room in the peer's outbox or slots is
// dropped and counted, and the caller tries again. A slow peer fills only its own.
package streams
