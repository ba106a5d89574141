// Package discovery finds peers and keeps them connected.
//
// A member runs a dialer for every other member, and any node one for each bootstrap
// peer. A dialer tries the addresses that it was given or has stored, asks the
// network's own DHT when they fail, and never gives up. So one bootstrap address is
// enough: the first connection is someone to ask for the rest.
//
// A follower would swamp the members if it did the same. Its neighbours are three
// members and three other followers, chosen at random and replaced when they go.
package discovery
