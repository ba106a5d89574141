// Package faults is the hook by which tests delay or cut a node's links. A node
// has it only if debug.faults is set.
package faults
