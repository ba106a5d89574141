// Package wire holds what nodes and light clients must do alike: addresses,
// transports, protocol names, frames, requests and announcements.
// Package light imports it, so it must stay clear of the DHT and of storage.
package wire
