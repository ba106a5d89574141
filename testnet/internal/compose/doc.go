// Package compose runs a network in containers, with Docker Compose.
//
// [Generate] writes a directory in which "docker compose up" works with no
// registry: a home for each node, an image's content, and compose.yaml. [Open]
// then controls that directory's nodes through the docker command.
//
// The directory testnet/compose is one of them. Its compose.yaml is what
// Generate writes for four validators and a follower, and "make compose-up"
// adds the keys and the binary, which are never committed.
package compose
