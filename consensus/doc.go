// Package consensus is Mysticeti-C: it turns a DAG of signed blocks into one
// sequence of commits, the same at every honest validator.
//
// Four parts serve one epoch, and the replica joins them:
//
//   - The [DAG] accepts a block once it holds the block's parents, and
//     suspends it until then.
//   - The [Committer] decides each leader slot of the [Schedule], by the direct
//     rule (direct.go) or through an anchor (anchor.go), and orders each
//     committed leader's history (linearizer.go). A [Sequencer] runs it under
//     the production schedule, [Reputation].
//   - The [Chain] links commit records, and gathers the votes in block headers
//     into certificates.
//   - The [Proposer] says when to build the next block, and on which parents.
//
// The way of a block is [DAG.Add], then [Sequencer.Next] for as long as slots
// are decided, and [Sequencer.Order] for each that is committed. Applications
// embed package node, which does all that, and package dagtext decides a DAG that
// is written as text. So the four parts are marked deprecated: they keep working,
// and are not meant for new programs.
//
// The package is a pure state machine. It has no goroutine, lock, clock, file
// or randomness, and no result depends on the order of a map. Nothing in it is
// safe for concurrent use. docs/protocol.md gives the rules, and where they
// depart from the paper (Babel et al., NDSS 2025).
package consensus
