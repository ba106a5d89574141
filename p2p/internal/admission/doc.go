// Package admission decides who gets in, and how much of the node a stranger may use.
//
// A stranger is a peer outside the committee. Identities are free, so each limit is
// set twice: for one stranger, and for all together. Input meets them in this order:
//
//	connection  the resource manager counts handshakes, and the [Gater] strangers
//	bytes       [Windows] bounds what TCP peers have sent and we have not read
//	stream      the [Guard] makes it wait its turn, before its protocol is known
//	request     the Guard holds it to rates, and to a few slots and workers
//
// Once a handshake has shown who a peer is, a member draws on no limit that strangers
// could use up. Where a stranger takes from a quota, a member pays from its budget.
package admission
