// Package locate finds opaque data by its digest: in a recent commit, or among the
// transactions that the node still holds.
//
// A node orders far more data than anyone looks up, so a key for each transaction
// would cost the most where it helps the least. The [Index] instead appends 8 bytes
// for each to one of 256 lists, chosen by the digest's first byte: six more bytes
// of the digest, and the commit's place in the current chunk, a run of commits.
// A full chunk is stored with one key for each list, and the oldest is deleted. A
// look-up reads one list of each chunk, and then checks the commit itself.
//
// The index follows the feed on a goroutine of its own, so no commit waits for it.
// After a restart it makes the unfinished chunk again from the commits.
package locate
