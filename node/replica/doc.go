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
// Each part of the replica has its own state. These last as long as it does:
//
//	carry       transactions that must go into another block (carry.go)
//	follower    what a node outside the committee does (follow.go)
//	dossier     evidence of twins (evidence.go)
//	shelf       which bodies the disk can give back (bodies.go)
//	stamper     the time in our blocks (package stamp)
//
// These are made anew for each epoch, beside the DAG and the fast path:
//
//	workload    blocks whose transactions still need rounds (workload.go)
//	lastBlocks  the last round that each author has signed (lost.go)
//	greeter     our status, for peers (greeter.go)
//	trust       what a standing means for fetching (trust.go)
//	ranges      certified commits that must outlive a restart (ranges.go)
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
// Deprecated: Embed package node instead. This package is the inside of a node.
// What it exports keeps working, and is not meant for new programs.
package replica
