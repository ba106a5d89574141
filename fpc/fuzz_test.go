package fpc_test

import (
	"encoding/binary"
	"maps"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

func field(value []byte) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(len(value))), value...)
}

// Even a part that a committee has certified can write only replicated state,
// and only objects that can be read.
func FuzzSnapshotPart(f *testing.F) {
	object := block.Object{Input: block.Input{ID: block.Digest{1}, Version: 1}, Data: []byte{1}}
	good := slices.Concat(field(append([]byte("xo"), object.ID[:]...)), field(object.AppendTo(nil)))
	certified := func(part []byte) (fpc.Snapshot, error) {
		digest := block.Sum("mysticeti/state-part\x00", part)
		s := fpc.Snapshot{Manifest: digest[:], Parts: [][]byte{part}}
		return s, s.Verify(&block.Record{End: &block.EpochEnd{State: block.Sum("mysticeti/state\x00", s.Manifest)}})
	}
	_, err := certified(good)
	must(f, err)
	f.Add(good)
	f.Add(good[:len(good)-1])
	f.Add(slices.Concat(field([]byte("fe")), field([]byte{1})))
	f.Fuzz(func(t *testing.T, part []byte) {
		s, err := certified(part)
		if err != nil {
			return
		}
		d := disk{}
		state := fpc.NewState(d)
		s.Install(state, 0)
		must(t, state.Err())
		d.write(state.Drain())
		for key, value := range d {
			if key[0] != 'x' && key[:2] != "iw" && key[:2] != "is" {
				t.Fatalf("the part wrote the key %q", key)
			}
			if len(key) > 1 && key[:2] == "xo" {
				_, err := block.DecodeObject(value)
				must(t, err)
			}
		}
	})
}

// Damage to one stored value is an error or is survived, and is never a panic.
func FuzzStoredState(f *testing.F) {
	const epochChange, held, locks = 0, 1, 2
	keys := []string{"fe", "fh" + string(make([]byte, 32)), "fl" + string(make([]byte, 8))}
	f.Add(uint8(epochChange), append(make([]byte, 16), 1, 0, 3))
	f.Add(uint8(held), append([]byte{byte(block.KindSigned)}, make([]byte, 150)...))
	f.Add(uint8(locks), make([]byte, 72))
	f.Add(uint8(len(keys)), make([]byte, 80))
	f.Fuzz(func(t *testing.T, which uint8, value []byte) {
		w := newWorld(t)
		all := slices.Concat(keys, slices.Sorted(maps.Keys(w.disk)))
		w.disk[all[int(which)%len(all)]] = value
		e, err := fpc.Open(w.config(true, fpc.NewState(w.disk)), 0)
		if (e == nil) == (err == nil) {
			t.Fatalf("got an engine of %v and %v", e, err)
		}
		if err == nil {
			e.Accept(w.build(1, block.Draft{Txs: []block.Tx{w.pay(alice, bob, w.coin(0))}}))
			e.Recovered()
		}
	})
}
