// Package client talks to a node over its HTTP API, and defines the JSON that
// the API speaks.
//
// [Client.SubmitAndWait] orders one piece of data. For throughput, send with
// [Client.SubmitBatch] and read the outcome from [Client.Stream].
//
// [Client.SubmitSigned] executes a signed transaction, and [Client.Objects]
// reads the final state. [Failover] submits through several validators.
//
// A [Client] trusts the node that it talks to: it checks no certificate. It
// never sends data again, because data sent twice is ordered twice. If a
// submission fails and a node may have taken it, the error matches [ErrUnknown].
package client
