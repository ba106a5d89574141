// Package block defines what validators sign and agree on: committees, blocks,
// commit records and certificates, with their encodings and digests.
//
// Bytes from outside become a [Block] through [Decode], which hashes them, and
// a [Verified] through [Committee.Verify]. Only a Verified enters the
// consensus core. Validity depends on the bytes and the committee alone, so
// both steps can run on any goroutine.
//
// Every value here is immutable once built, and safe for concurrent reads.
// Decoded values keep slices of the buffer they came from: do not reuse it.
package block
