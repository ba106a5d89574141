// Package cluster makes and runs networks on one machine.
//
// [Init] writes a home for each validator, and a [Cluster] runs a real process
// for each home. Each [Node] can be stopped, killed and started again by
// itself, so that tests and benchmarks see what an operator would. Nothing
// is measured here but what a [Process] consumes: see package experiment.
package cluster
