// Package api serves a node's HTTP API, which docs/api.md describes. The JSON
// types are those of package client.
//
// Start at the table in routes.go. A connection comes in by the door, and the
// router finds each request's handler and turns errors into answers. On the way
// the usher learns who the client is, refuses strangers' pages, and holds back a
// client that is beyond its share. Each group of routes is a type that holds
// what its handlers need.
//
// Handlers reach the node only through [Backend] and the tracker, and readers
// pull commits at their own pace, so none can slow the node. Whatever a request
// holds, be it a connection, body bytes or a place among the waiters, is drawn
// from a quota in limits.go, which clients share by the rule of package share.
package api
