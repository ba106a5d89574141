// Package intake takes what peers send: blocks, statuses and ranges of commits.
//
// It runs on the network's goroutines, in parallel, and does all decoding, hashing
// and checking of signatures there. Only verified values are posted to the core,
// which therefore does none of that work.
//
// Checking costs processor time, and a faulty member could spend ours freely. So
// each message of no use has a price (worth.go), which the network takes from its
// sender's budget. A member's own new block is free.
package intake
