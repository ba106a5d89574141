// Package announce is the node's side of the commit topic, on which followers and
// light clients hear of new commits without polling.
//
// A validator announces the certified records that it has not seen announced, so
// a record usually goes out once, from whoever stored its certificate first.
// Every node verifies an announcement before it lets the network relay it. An
// epoch's last record names the next committee, so a node can judge the next
// epoch's announcements before it has got there itself.
package announce
