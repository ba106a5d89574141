// Package apitest has an in-memory backend, for tests of the API and its client.
package apitest
