// Package dagtext reads and writes DAGs in a notation meant for people, so that
// a scenario is a few lines of text:
//
//	validators A B C D     # or with stake: A=3 B=1 C=1 D=1
//	slots 2                # leaders a round; default 1
//	wave 3                 # default 3
//	leaders 4: B C         # optional: that round's leaders, in slot order
//	A1: *                  # links the round before, its own block first
//	B2: B1 A1 C1           # parents in order
//	B2': B1 C1 D1          # a twin
//
// [Parse] turns the text into signed blocks, [DAG.Decide] runs the production
// decision rule on them, [DAG.Draw] makes a picture, and [Format] writes blocks
// as text. The keys derive from the names, so they protect nothing.
// docs/cli.md#dag has the whole notation.
package dagtext
