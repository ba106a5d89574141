// Package faults breaks links on purpose, for tests of whole networks.
//
// A [Table] says what is wrong with the link to each peer. A blocked peer is refused
// by the connection gater, which asks the table. A delay is applied under yamux, so
// that it holds back every stream of a TCP connection alike, as distance would.
package faults
