package fpc_test

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

type countingMachine struct {
	fpc.Machine
	inspected int
}

func (m *countingMachine) Inspect(payloads [][]byte) []*block.Intent {
	m.inspected += len(payloads)
	return m.Machine.Inspect(payloads)
}

func TestAStartInspectsOnlyWhatMayStillRun(t *testing.T) {
	var m countingMachine
	w := newWorld(t, func(inner fpc.Machine) fpc.Machine { m.Machine = inner; return &m })
	restart := func(wantInspected, wantKeys int) {
		t.Helper()
		m.inspected = 0
		w.restart()
		keys := 0
		must(t, w.disk.Scan("fu", func(string, []byte) error { keys++; return nil }))
		if m.inspected != wantInspected || keys != wantKeys {
			t.Fatalf("%d transactions inspected and %d blocks listed, want %d and %d", m.inspected, keys, wantInspected, wantKeys)
		}
	}
	first, second, never := w.pay(alice, bob, w.coin(0)), w.pay(alice, bob, w.coin(1)), w.pay(alice, bob, w.coin(2))
	blocks := w.round(drafts{1: {Txs: []block.Tx{first, second}}, 2: {Txs: []block.Tx{never}}})
	restart(3, 0)

	w.round(drafts{2: voting(span(blocks[1], 0, 2)), 3: voting(span(blocks[1], 0, 1))})
	w.wantRun(w.commit(), first)
	restart(3, 2)

	w.vote(blocks[1], 0)
	w.wantRun(w.commit(), second)
	restart(1, 1)

	w.skipTo(window + 2)
	w.wantRun(w.commit())
	restart(0, 0)
}

func TestTheEndOfAnEpochListsNoBlock(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	w.propose(1, w.pay(alice, bob, w.coin(0)))
	w.commit()
	w.stopRound()
	w.commit()
	w.nextEpoch()
	must(t, w.disk.Scan("fu", func(key string, _ []byte) error {
		t.Errorf("%q is left", key)
		return nil
	}))
}
