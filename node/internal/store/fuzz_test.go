package store

import (
	"bytes"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Whatever is stored for a block, a body in a segment comes back whole or not at all.
func FuzzBlockValue(f *testing.F) {
	f.Add(uint8(0), []byte{})
	f.Add(uint8(8), []byte{2})
	f.Add(uint8(13), []byte{0xff, 0xff, 0xff, 0xff})
	f.Add(uint8(0), []byte{tagInline})
	f.Fuzz(func(t *testing.T, at uint8, damage []byte) {
		s, batch := open(t, vfs.NewMem()), batchOf(t, 0, 1, large)
		must(t, s.Write(batch))
		b := batch.Blocks[0]
		value, err := s.db.get(blockKey(0, b.Ref))
		must(t, err)
		at %= uint8(len(value))
		value = append(append(value[:at:at], damage...), value[min(int(at)+len(damage), len(value)):]...)
		raw, err := s.body(value)
		// An empty body matches a checksum of 0, and is no block.
		if err == nil && value[0] != tagInline && len(raw) > 0 && !bytes.Equal(raw, b.Bytes()) {
			t.Fatalf("%x gave %d other bytes", value, len(raw))
		}
	})
}

// A directory never opens for two networks.
func FuzzIdentityFile(f *testing.F) {
	f.Add([]byte(`{"format":1,"network":"` + network.String() + `"}`))
	f.Add([]byte(`{"format":2}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		fs := vfs.NewMem()
		must(t, fs.MkdirAll(dir, 0o700))
		writeFile(t, fs, fs.PathJoin(dir, identityFile), raw)
		s, err := Open(fs, dir, network, discard)
		if err != nil {
			return
		}
		must(t, s.Close())
		if other, err := Open(fs, dir, [32]byte{8}, discard); err == nil {
			must(t, other.Close())
			t.Fatalf("%q opens for two networks", raw)
		}
	})
}

// The count of synced writes is believed only if it is whole, and no more than are present.
func FuzzSyncedFile(f *testing.F) {
	const present = 3
	f.Add(tally{present, present}.encode())
	f.Add(tally{present + 1, present + 1}.encode())
	f.Fuzz(func(t *testing.T, raw []byte) {
		fs := vfs.NewMem()
		must(t, fs.MkdirAll(dir, 0o700))
		writeFile(t, fs, fs.PathJoin(dir, syncedFile), raw)
		sound := len(raw) == 0
		for n := range uint64(present + 1) {
			sound = sound || bytes.Equal(raw, tally{n, n}.encode())
		}
		if err := checkSynced(fs, dir, present); (err == nil) != sound {
			t.Fatalf("%x: %v", raw, err)
		}
	})
}
