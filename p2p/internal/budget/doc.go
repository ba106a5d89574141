// Package budget keeps a member of the committee from wasting our time.
//
// A member cannot be held to a rate, since an honest one must be heard at any speed.
// So work that is of use is free: the first copy of its block for a round, and the
// first time that we send it a block, a commit or a part of a snapshot. All else has
// a price, which is about the processor time that it takes.
//
// A price becomes a debt 25 times as long, which passing time pays off. For example,
// a status costs 100 µs and so adds 2.5 ms: a member can send 400 a second for ever,
// and 2,000 more from the 5 s of credit that it can save. What a debt brings depends
// on its size:
//
//	none       nothing waits
//	up to 5 s  the stream that caused the work waits, and so its sender has to
//	over 5 s   the member's TCP connections are not read, and its new streams wait
//
// Every wait happens on a goroutine that serves this member alone. Code on a shared
// goroutine must call [Budget.Charge], and never [Budget.Pay].
package budget
