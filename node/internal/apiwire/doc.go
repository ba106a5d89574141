// Package apiwire holds what the HTTP API and its Go client must agree on, and
// the client's users never see: the wrappers around answers, and a few names.
package apiwire
