// Package doctor finds out why a home would not run, or does not run well: its
// files, its ports, the disk, the peers and the clock.
//
// It works beside a running node, takes no lock and leaves no file. It talks only
// to the home's own node and to the addresses in its settings.
package doctor
