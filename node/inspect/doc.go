// Package inspect reads the data directory of a node that is not running.
// [Verify] checks all of it, and [Export] writes rounds as a text DAG.
//
// Neither writes anything, and no other process can start a node there
// meanwhile. Do not call them in a process that runs a node on that home: the
// lock is the process's, so it would not stop them, and they would release it.
// [CheckData] alone takes no lock.
package inspect
