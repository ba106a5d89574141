package store

import (
	"encoding/binary"

	"github.com/ipfs/go-datastore"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Numbers in keys are big-endian, so keys rise with time: writes append, and
// pruning is a range delete.
const (
	prefixBlock       = "/b/" // epoch, reference: an inline body or a pointer
	prefixCommit      = "/c/" // index
	prefixChunk       = "/d/" // its first commit: a chunk of the index of data
	prefixList        = "/l/" // the same, and a digest's first byte: one list of that chunk
	prefixEpoch       = "/e/" // epoch: the index of its last commit
	prefixSegment     = "/g/" // number: the highest epoch and round in the segment
	prefixEarliest    = "/h/" // index: no commit before it can be read
	prefixPeers       = "/p"
	prefixCertificate = "/q/" // index of the certified record
	prefixState       = "/s/" // the replica's own keys
	keyTally          = "/w"  // of the writes
)

// key makes binary bytes a datastore key. That may not end in a slash, so it
// ends in a zero byte, which keeps the order.
func key(raw []byte) datastore.Key { return datastore.RawKey(string(append(raw, 0))) }

func numbered[N ~uint64](prefix string, n N) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 64), prefix...), uint64(n))
}

func blockKey(epoch block.Epoch, ref block.Ref) []byte {
	return block.AppendRefs(numbered(prefixBlock, epoch), ref)
}

func stateKey(name string) []byte {
	return append(append(make([]byte, 0, len(prefixState)+len(name)+1), prefixState...), name...)
}

// entryKey is key(stateKey(name)) in one allocation.
func entryKey(name string) datastore.Key { return datastore.RawKey(prefixState + name + "\x00") }

// after returns the least key above all that start with prefix.
func after(prefix []byte) []byte {
	end := append([]byte(nil), prefix...)
	for end[len(end)-1] == 0xFF { // every prefix starts with a slash
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return end
}
