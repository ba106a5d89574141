// Package files shares out the file descriptors that the process may open.
//
// A store that cannot open a file stops the node, and anyone can open a socket.
// So clients get about a third of the limit and peers a quarter, and nothing from
// outside can touch what is left.
package files

// Ample is the limit below which a node turns away an ordinary crowd.
const Ample = 1000

// Share lowers a number of descriptors to one of so many equal parts of the
// limit, and never to nothing.
func Share(wanted, parts int) int { return max(1, min(wanted, Limit()/parts)) }
