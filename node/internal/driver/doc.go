// Package driver runs the replica, which is pure, against a clock, a disk and a
// network. It has three goroutines, so that none waits for another's slow work:
//
//	Post -> events -> Core -> effects -> Writer -> store, fsync
//	                    |                   |----> network
//	                    v                   '----> observers: feed -> Applier
//	                   View
//
// The [Core] alone touches the replica. It passes on all the events that have
// queued up, takes one step, and publishes a view that anyone may read without a
// lock. The [Writer] stores each step's batch, and only then sends the step's
// messages and shows it to observers. So nothing leaves the node that a crash
// could make it forget, and it never signs a second block for one round. The
// [Applier] hands commits to the application at the application's own pace.
//
// Both queues are bounded. A slow disk holds up the core, which holds up whoever
// posts events, and so in the end the peers.
package driver
