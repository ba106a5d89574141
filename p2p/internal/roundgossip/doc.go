// Package roundgossip carries each new block from its author to the other members.
//
// Every round has a topic, and a node subscribes to a sliding window of them. A node
// whose window is rounds 90 to 130 is sent a block of round 100, and none of round
// 500, which it could not use yet. Nobody forwards, so each member gets one copy:
//
//	Publish -> outbox -> router -> stream ... stream -> intake -> Deliver
//	                                                      \-> router (subscriptions)
//
// Any block may be lost on the way. Package streams repairs that.
package roundgossip
