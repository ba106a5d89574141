// Package replica is one node's whole protocol as a pure state machine. It
// joins the consensus core with the policy for repair and catch-up. The node
// and the simulator drive the very same code.
//
// A driver calls the On methods as things happen, then [Replica.Step], and
// carries out the [Effects] that it returns. The replica has no goroutine,
// lock, clock, socket or randomness; it sees storage only through [Disk].
// It is not safe for concurrent use.
//
// A step does three things, in this order:
//
//   - It commits (commit.go): by the decision rule, or by adopting the certified
//     commits that peers have sent.
//   - It proposes (propose.go), once peers have said what they saw us sign. A
//     follower hands its transactions on instead (follow.go).
//   - It repairs what gossip has lost (repair.go, status.go).
//
// The policy is in the packages under internal, each with its own state:
//
//	repair     makes every request for blocks, and notices stalls
//	catchup    queues certified commits, and gathers their blocks
//	peers      knows who has what, who answers, and how fast our link is
//	standing   judges whom to wait for and whom to link
//	lastblock  keeps us from signing before peers have answered
//	timing     holds every duration
//
// What peers send enters only as a type that a check has made: [block.Verified],
// [VerifiedStatus] and [VerifiedRange]. Those checks can run on any goroutine.
//
// Applications embed package node instead. This package is for drivers, and
// its API follows their needs.
package replica
