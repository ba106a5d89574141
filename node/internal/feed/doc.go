// Package feed hands commits to readers. The newest are in memory and the rest
// come from disk, so a slow reader costs the node nothing but its own reads.
package feed
