// Package durable writes files and directories that outlast a power loss. Syncing
// a file saves its content, and neither its name nor those of its directories.
package durable
