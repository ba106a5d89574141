// Package prune decides which epochs a node may forget. The store does the deleting.
//
// An epoch goes once its end is older than the retention, the next epoch has ended
// too, and the application has applied it. Age is measured against the latest
// commit's timestamp, not the clock, so a network that stands still loses nothing.
package prune
