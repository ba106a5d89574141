// Package api serves a node's HTTP API, which docs/api.md describes. The JSON
// types are those of package client.
//
// Start at the table in routes.go. The [Server] owns the connections, the router
// guards each request and turns errors into answers, and each group of routes is
// a type that holds what its handlers need.
//
// Handlers reach the node only through [Backend] and the tracker, and readers
// pull commits at their own pace, so none can slow the node. Whatever a request
// holds, be it a connection, body bytes or a place among the waiters, is drawn
// from a quota in limits.go.
package api
