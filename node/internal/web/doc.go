// Package web is the dashboard, which docs/monitoring.md describes: the page's
// files, and the state that the page asks for. Package api serves both.
//
// A [Recorder] is the only part on the node's hot path. It keeps summaries of
// blocks and commits in rings of a fixed size, and no block's body. A [Board]
// joins those with the replica's slots into one [State] for all viewers, and
// does nothing while nobody looks.
package web
