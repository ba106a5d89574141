// Package light follows a network's commits without running a node.
//
// A [Client] trusts only the network ID. That names the first committee, each
// committee certifies the next, and a commit counts once a quorum of its epoch's
// committee has signed it. Peers are not trusted: they can delay a client, but
// not deceive it. Commits come from the commit topic when it delivers, and
// otherwise by request, from whichever peer answers.
//
// Only the keys are checked, never the age of a signature. Whoever gathers a
// quorum of a past committee's keys can deceive a client that has not yet passed
// that epoch, so resume from a recent [State]. docs/light-client.md has the
// assumptions in full, and the bytes on the wire.
package light
