// Package remote runs a network on many Linux machines, through the user's own
// ssh. It installs the binary, founds the network, starts, loads and crashes
// validators, collects what they wrote, and removes all of it again.
//
// A [Fleet] keeps no state: each step asks the hosts what they have, so any
// step can be repeated after a failure, from any machine with the hosts file.
//
// All that runs on a host is host.sh, a fixed script. What varies reaches it as
// arguments, in an alphabet that means nothing to a shell. Keys are made on
// their hosts, and the API is only ever reached from there, over loopback.
package remote
