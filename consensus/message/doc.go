// Package message defines what nodes say to each other on direct streams, to
// repair whatever gossip dropped. The replica decides what to send; package
// p2p and the simulator carry it.
//
// A [Status] travels one way. A [BlockRequest] is answered with encoded
// blocks, and a request for commits from an index with a [CommitRange].
// Followers and light clients also use a [RecordRange], which proves commits
// without their blocks, [Epochs], [Transactions] and a [Proof].
// Decoders check form and limits, never signatures, and ignore unknown fields.
package message
