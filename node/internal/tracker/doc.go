// Package tracker takes clients' signed transactions, follows each through its
// stages, and reads the final state.
//
// Memory holds what is ahead of the checkpoints, and the store the rest. The
// writer calls [Tracker.Apply] only after it has stored a checkpoint, so a
// reader that looks at memory first and the store second misses nothing.
package tracker
