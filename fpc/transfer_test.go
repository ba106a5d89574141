package fpc_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// malleable ignores a payload's last byte, as a machine may ignore which of
// several valid signatures a transaction has. It notes that byte when it executes.
type malleable struct {
	fpc.Machine
	executed *[]byte
}

func (m malleable) Inspect(payloads [][]byte) []*block.Intent {
	cut := make([][]byte, len(payloads))
	for i, p := range payloads {
		cut[i] = p[:len(p)-1]
	}
	return m.Machine.Inspect(cut)
}

func (m malleable) Execute(call fpc.Call) ([]block.Object, error) {
	last := len(call.Payload) - 1
	*m.executed = append(*m.executed, call.Payload[last])
	call.Payload = call.Payload[:last]
	return m.Machine.Execute(call)
}

func TestCheckpointExecutesTheDeliveredCopy(t *testing.T) {
	var executed []byte
	w := newWorld(t, func(m fpc.Machine) fpc.Machine { return malleable{m, &executed} })
	plain := w.pay(alice, bob, w.coin(0))
	copyEndingIn := func(last byte) block.Tx {
		tx, err := block.NewTx(block.KindSigned, append(slices.Clone(plain.Payload()), last))
		must(t, err)
		return tx
	}
	first := w.round(drafts{1: {Txs: []block.Tx{copyEndingIn('a')}}, 2: {Txs: []block.Tx{copyEndingIn('b')}}})
	votes := w.vote(first[2], 1, 3)

	executed = nil
	w.commit(first[2], votes[1], votes[3])
	if string(executed) != "bb" {
		t.Fatalf("we and the follower executed the copies %q, and the commit holds only b", executed)
	}
}

// touching is a machine that costs next to nothing: a payload is an object's
// number and version, and the transaction gives the object back.
type touching struct{ fpc.Machine }

const touchedObjects = 1000

func touchedID(number []byte) block.Digest { return block.Sum("object", number) }

func (touching) Genesis() []block.Object {
	objects := make([]block.Object, touchedObjects)
	for i := range objects {
		objects[i].ID = touchedID(binary.BigEndian.AppendUint64(nil, uint64(i)))
	}
	return objects
}

func (touching) Inspect(payloads [][]byte) []*block.Intent {
	intents := make([]*block.Intent, len(payloads))
	for i, p := range payloads {
		in := block.Input{ID: touchedID(p[:8]), Version: binary.BigEndian.Uint64(p[8:])}
		intents[i] = &block.Intent{ID: block.Sum("tx", p), Owned: []block.Input{in}}
	}
	return intents
}

func (touching) Execute(call fpc.Call) ([]block.Object, error) { return call.OwnedObjects, nil }

func (touching) Closes(fpc.EpochView) bool { return false }

// BenchmarkTransfers takes a peer's block of 1,000 transactions through our
// vote, early execution, finality and the checkpoint. Only the engine is timed.
func BenchmarkTransfers(b *testing.B) {
	var signers []*block.Signer
	var members []block.Member
	for a := range byte(4) {
		signers = append(signers, block.NewSigner([32]byte{a + 1}))
		members = append(members, block.Member{ID: signers[a].ID(), Stake: 1})
	}
	committee, err := block.NewCommittee(block.Digest{}, 0, members)
	must(b, err)
	stored := disk{}
	state := fpc.NewState(stored)
	must(b, fpc.Found(state, touching{}))
	e, err := fpc.Open(fpc.Config{Machine: touching{}, Committee: committee, Member: true, Window: window, State: state}, 0)
	must(b, err)

	tips := []block.Ref{{Author: 0}, {Author: 1}, {Author: 2}, {Author: 3}}
	round := func(ds drafts) (blocks []block.Verified) {
		b.StopTimer()
		for a, signer := range signers {
			d := ds[block.Author(a)]
			d.Round, d.Parents = tips[0].Round+1, slices.Concat(tips[a:], tips[:a])
			signed, err := signer.Sign(committee, d)
			must(b, err)
			fpc.Inspect(touching{}, signed.Txs)
			blocks = append(blocks, signed)
		}
		b.StartTimer()
		for a, signed := range blocks {
			tips[a] = signed.Ref
			e.Accept(signed)
		}
		return blocks
	}
	for version := uint64(1); b.Loop(); version++ {
		b.StopTimer()
		stored.write(state.Drain())
		state.Stored()
		txs := make([]block.Tx, touchedObjects)
		for i := range txs {
			txs[i], err = block.NewTx(block.KindSigned, binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(i)), version))
			must(b, err)
		}
		b.StartTimer()
		proposed := round(drafts{1: {Txs: txs}})
		vote := voting(e.Votes(tips[0].Round+1, func(block.Ref) bool { return true })...)
		e.Seal(tips[0].Round + 1)
		blocks := slices.Concat(proposed, round(drafts{0: vote, 2: vote, 3: vote}), round(nil))
		c := e.Checkpoint(&block.Record{Index: block.Index(version), Leader: tips[0]}, blocks)
		if notices := e.Notices(); len(c.Results) != len(txs) || len(notices) != 2*len(txs) {
			b.Fatalf("%d results and %d notices for %d transactions", len(c.Results), len(notices), len(txs))
		}
	}
}
