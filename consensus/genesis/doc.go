// Package genesis defines the file that founds a network: its first committee
// and every parameter that affects the commit sequence.
//
// [New] makes a [Genesis] with the defaults, [Genesis.Encode] writes it and
// [Parse] reads it. [Genesis.ID] is the network ID: a digest of the content, and
// not of its formatting.
package genesis
