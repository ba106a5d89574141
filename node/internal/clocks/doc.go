// Package clocks notices wrong clocks, and says which one is wrong.
//
// Blocks bring their authors' clocks to every node. A [Watch] takes their median,
// weighted by stake, as the validators' time, which faulty members cannot move
// beyond the honest clocks. It compares three things with that: this node's clock,
// each validator's, and commit time. It also sees this clock step, and commit time
// leap. If all clocks are wrong together, those two are the only signs.
//
// A late block looks like one from a slow clock. So a difference must be larger
// than a few rounds take, and must last, before it is reported.
//
// The watch only reports. Nothing in the protocol depends on what it finds.
package clocks
