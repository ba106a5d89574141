// Package goapi holds the exported Go API to the listing in docs/go-api.txt.
// It has only tests. "make api" writes the listing again.
package goapi
