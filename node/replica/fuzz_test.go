package replica

import (
	"bytes"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// fuzzState opens a replica on a disk that holds one key, first with the value
// that the script wrote there. The replica must refuse, or run and pass check.
func fuzzState(f *testing.F, s *script, key string, check func(*testing.T, *Replica, []byte)) {
	open := func(value []byte) (*Replica, error) {
		cfg := s.cfg
		cfg.Disk = &memoryDisk{state: map[string][]byte{key: value}}
		return Open(cfg, s.clock)
	}
	written := s.disk.state[key]
	if _, err := open(written); err != nil || len(written) == 0 {
		f.Fatalf("%q holds %x: %v", key, written, err)
	}
	f.Add(written)
	f.Add(written[:len(written)/2])
	f.Add([]byte{0xff})
	f.Fuzz(func(t *testing.T, value []byte) {
		r, err := open(value)
		if err != nil || value == nil {
			return
		}
		check(t, r, value)
		if _, err := r.Step(s.clock); err != nil {
			t.Fatal(err)
		}
	})
}

func FuzzProgress(f *testing.F) {
	s := newScript(f)
	s.disk.state[keyProgress] = s.epoch.progress().encode()
	fuzzState(f, s, keyProgress, func(t *testing.T, r *Replica, _ []byte) {
		if v := r.View(); v.Tip.Index != 0 || v.Slots < 1 || v.Slots > v.Committee.Size() {
			t.Fatalf("commit %d and %d slots, from a disk with no commits", v.Tip.Index, v.Slots)
		}
	})
}

func FuzzCarry(f *testing.F) {
	s := newScript(f)
	tx, err := block.NewTx(block.KindData, []byte("carried"))
	s.check(err)
	s.Park([]block.Tx{tx, tx})
	s.wait(0)
	fuzzState(f, s, carryKey(0), func(t *testing.T, r *Replica, value []byte) {
		again := carry{state: fpc.NewState(newMemoryDisk())}
		again.park(r.carry.entries[0].txs)
		var stored []byte
		for _, e := range again.state.Drain() {
			stored = append(stored, e.Value...)
		}
		if !bytes.Equal(stored, value) {
			t.Fatalf("%x is stored again as %x", value, stored)
		}
	})
}

func FuzzRange(f *testing.F) {
	ahead, certified := history(f, 6)
	s := newScript(f)
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return false })
	s.tell(s.id(1), message.Status{Certified: certified})
	s.wait(10 * time.Millisecond)
	fuzzState(f, s, rangeKey(certified), func(t *testing.T, r *Replica, _ []byte) {
		if v := r.View(); v.Target != certified || v.Queued != int(certified) {
			t.Fatalf("%d commits are queued, up to %d", v.Queued, v.Target)
		}
	})
}

func FuzzEvidence(f *testing.F) {
	s := newScript(f)
	d := s.next(1, 3)
	s.send(s.sign(d))
	d.Timestamp++
	s.send(s.sign(d))
	s.wait(0)
	fuzzState(f, s, prefixEvidence+s.signers[3].ID().String(), func(t *testing.T, r *Replica, value []byte) {
		e := r.View().Evidence[0]
		if !bytes.HasPrefix(value[2:], e.First.Bytes()) || !bytes.HasSuffix(value, e.Second.Bytes()) {
			t.Fatalf("%x does not hold %s and %s", value, e.First.Ref, e.Second.Ref)
		}
	})
}

func FuzzSeen(f *testing.F) {
	s := newScript(f)
	forgotten := s.sign(block.Draft{Round: 9, Parents: []block.Ref{{Round: 8}, {Round: 8, Author: 1}, {Round: 8, Author: 2}}})
	s.OnBlock(s.clock, s.signers[1].ID(), forgotten, false)
	s.wait(0)
	fuzzState(f, s, seenKey(0), func(t *testing.T, r *Replica, value []byte) {
		if restored := r.epoch.proposer.Last() == forgotten.Ref; restored != bytes.Equal(value, forgotten.Header.Bytes()) {
			t.Fatalf("%x makes %s our last block", value, r.epoch.proposer.Last())
		}
	})
}
