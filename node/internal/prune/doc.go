// Package prune decides which epochs a node may forget. The store does the deleting.
//
// An epoch goes once its end is older than the retention, the next epoch has ended
// too, and the application has applied it. Age is measured against the latest
// commit's timestamp, not the clock, so a network that stands still loses nothing.
// A leap from one commit's time to the next counts for little, so nothing is lost
// either when it moves again, or when the validators' clocks are set far ahead.
package prune
