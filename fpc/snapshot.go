package fpc

import (
	"encoding/binary"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

const (
	// partBytes is the size at which a part of a snapshot ends. With one more
	// object it stays below the 1 MiB that peers accept.
	partBytes = 256 << 10
	// keptSnapshots lets a download outlast the next epoch change.
	keptSnapshots = 2

	partDomain  = "mysticeti/state-part\x00"
	stateDomain = "mysticeti/state\x00"
)

// snapshot stores the replicated state as of an epoch's end, and returns its
// digest. Parts 1 and up hold the keys and values in order. Part 0 lists their
// digests, and the state digest is its hash, so each part can be checked alone.
func (s *State) snapshot(epoch block.Epoch) block.Digest {
	manifest, part := []byte{}, []byte(nil)
	finish := func() {
		digest := block.Sum(partDomain, part)
		manifest = append(manifest, digest[:]...)
		s.Put(kv.SnapshotKey(epoch, uint64(len(manifest)/len(digest))), part)
		part = nil
	}
	_ = s.Scan(kv.PrefixReplicated, func(key string, value []byte) error { // Err has any failure
		part = append(binary.BigEndian.AppendUint32(part, uint32(len(key))), key...)
		part = append(binary.BigEndian.AppendUint32(part, uint32(len(value))), value...)
		if len(part) >= partBytes {
			finish()
		}
		return nil
	})
	if len(part) > 0 {
		finish()
	}
	s.Put(kv.SnapshotKey(epoch, 0), manifest)
	if epoch >= keptSnapshots {
		kv.Clear(s, kv.PrefixSnapshot+kv.Number(epoch-keptSnapshots))
	}
	return block.Sum(stateDomain, manifest)
}
