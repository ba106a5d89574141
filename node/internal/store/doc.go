// Package store is a node's data directory: go-datastore on Pebble, with large
// block bodies in append-only segment files.
//
// Pebble alone says what exists. A body is synced to its segment before the
// batch that points at it is committed, so a crash can leave unused bytes at a
// segment's end, but never a pointer to nothing. Small blocks go into Pebble
// itself, which keeps a lightly loaded round to one fsync.
//
// The first failed write or damaged read fails the whole store, and freezes the
// directory. A count of the writes shows synced data that Pebble has lost. No
// reader gets a block, commit or certificate that still waits for its fsync.
//
// A [Store] has three parts. One goroutine may use its [Writer] and another its
// [Pruner], while any number use its [Reader]. Every file is reached through a
// vfs.FS, so that tests can cut the power or fill the disk.
package store
