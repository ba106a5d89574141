// Package health says how a node is doing: its status, whether it is ready, and
// if not, why not.
//
// It puts that together from what the other parts publish, so asking never waits
// for the core or the disk. Its one finding of its own is silence: peers are
// connected and none speaks, which suggests that a second node has our key.
package health
