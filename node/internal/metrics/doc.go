// Package metrics exports the node's own series to Prometheus, under the prefix mysticeti_.
//
// Most are read from the replica's view or from a queue when Prometheus asks, and
// cost nothing until then. The rest count what each stored step has delivered.
// The intake, the network and the HTTP API register their own series.
package metrics
