// Package sim runs a whole network of production replicas in virtual time.
//
// A [Scenario] names the validators, their network, a load, faults and
// adversaries. [Run] plays it, checking safety at every step; then it heals
// every fault and requires that all accepted transactions commit. Adversaries
// go on misbehaving to the end. One scenario gives one trace, bit for bit, and
// [Random] makes a scenario from a seed.
//
// [Generated] makes a much shorter one, whose faulty members play a random
// [Script] of small actions, and [Shrink] cuts a failing one down to its cause.
//
// The replica, with its repair policy and topic window, is the node's own. The
// network, the disk, the processor and the clock are models.
package sim
