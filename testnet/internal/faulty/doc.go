// Package faulty takes one seat of a test network, and misbehaves in it. The
// bench runs it as a process of its own, to measure what a faulty member can do
// to real validators. No node imports it.
//
// A [Member] shares the machine with the validators that are measured, so it is
// not a validator with changes, but the least that passes for one. It speaks the
// wire protocols of docs/formats.md itself, stores nothing, and builds its
// payloads in advance. It reads only the headers of the validators' blocks,
// links them, and copies their votes for commits. Only a behaviour that must know
// the leader schedule keeps a DAG.
//
// A member behaves well until [Member.Turn]. It listens on no address, and dials
// only loopback addresses.
package faulty
