// Package experiment measures networks of real processes, for "mysticeti bench".
//
// Package cluster starts and stops the processes, and package bench makes the
// load. A [Rig] puts the two together: it founds a network in a temporary
// directory, lends it to one experiment, and removes it.
//
//   - [Measure] runs a load, reads what it cost the validators, and confirms that
//     what was counted is in the commits of every node.
//   - [Compare] measures each behaviour of a faulty member against a baseline.
//   - A [Trial] keeps a steady load up, and times something else: a validator's
//     return, a newcomer, or light clients.
//
// A process that ends by itself fails the experiment, since the figures would
// then describe another network.
package experiment
