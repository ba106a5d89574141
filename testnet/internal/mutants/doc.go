// Package mutants shows that the simulator can fail. Its test plants one bug at
// a time in the production source, and requires a seeded scenario to catch it.
//
// Run it with "make mutants". The bugs are listed in table_test.go. They reach
// the compiler through an overlay, so the source tree is never changed.
package mutants
