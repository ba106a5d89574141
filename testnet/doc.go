// Package testnet holds the commands of the mysticeti program that make, break
// and measure networks: testnet, bench, sim and remote. They start the running
// program again for each node, so they are of use only in one that has its
// other commands too.
//
// Each command only turns flags into a call and the result into output. The
// work is done by the packages under internal.
package testnet
