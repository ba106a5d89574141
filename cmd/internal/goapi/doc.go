// Package goapi guards the exported Go API. It has only tests, of two kinds.
//
// The first compares this source with that of each released commit, and fails
// if a program that used the release could break. No file in the working tree
// takes part in that verdict but the source, so nothing can be regenerated to
// make it pass.
//
// The second compares the source with docs/go-api.txt, so that a new name is
// exported on purpose. "make api" writes that listing again.
//
// Both describe an API as lines, one for each thing that a program can use, as
// Go's own cmd/api does. golang.org/x/exp/apidiff would not serve. It rejects a
// type that moved to another package and left an alias behind, and it overlooks
// JSON tags and the type arguments of another package's type, as in iter.Seq[T].
package goapi
