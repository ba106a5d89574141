package fpc_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// canned is a machine whose answers a test sets.
type canned struct {
	fpc.Machine
	objects []block.Object
	intents []*block.Intent
}

func (m canned) Genesis() []block.Object          { return m.objects }
func (m canned) Inspect([][]byte) []*block.Intent { return m.intents }

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func TestFirstObjectsAreChecked(t *testing.T) {
	good, id := block.Object{Input: block.Input{ID: block.Digest{1}}}, block.Input{ID: block.Digest{2}}
	for words, bad := range map[string]block.Object{
		"has no ID":                    {},
		"has the ID of an earlier one": good,
		"has 65537 bytes":              {Input: id, Data: make([]byte, block.MaxObjectBytes+1)},
		"is shared and has an owner":   {Input: id, Shared: true, Owner: alice.Address()},
	} {
		wantError(t, fpc.Found(fpc.NewState(disk{}), canned{objects: []block.Object{good, bad}}), "object 1 of fpc_test.canned.Genesis "+words)
	}

	s, m := fpc.NewState(disk{}), canned{objects: []block.Object{good}}
	must(t, fpc.Found(s, m))
	if o, err := fpc.ReadObject(s, good.ID); err != nil || o.Version != 1 {
		t.Errorf("got %+v and %v, want version 1", o, err)
	}
	must(t, fpc.CheckMachine(s, m))
	wantError(t, fpc.CheckMachine(s, canned{}), "another state machine")
}

func TestMistakesInInspectAreNamed(t *testing.T) {
	inspect := func(intents ...*block.Intent) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v", cause)
			}
		}()
		txs := []block.Tx{{Bytes: []byte{byte(block.KindSigned), 0}}}
		fpc.Inspect(canned{intents: intents}, txs)
		return txs[0].Intent.Err
	}
	wantError(t, inspect(), "an intent for each payload")
	wantError(t, inspect(nil), "an intent for each payload")
	wantError(t, inspect(&block.Intent{}), "no ID")
}

func TestEpochIsDueAfterItsDuration(t *testing.T) {
	w := newWorld(t)
	w.skipTo(2)
	w.commit()
	w.now += block.Timestamp(genesis.DefaultProtocol().EpochMillis) - 1
	if w.commit(); w.Closing() {
		t.Fatal("it closes early")
	}
	w.now++
	if w.commit(); !w.Closing() {
		t.Fatal("it does not close on time")
	}
}

// counted ends the epoch once the counter has moved, and names no committee.
type counted struct{ fpc.Machine }

func (counted) Closes(epoch fpc.EpochView) bool {
	counter, _ := epoch.Object(ledger.CounterID())
	return ledger.Value(counter) > 0
}

func (counted) NextCommittee(fpc.EpochView) []block.Member { return nil }

func TestMachineCanCloseTheEpochByItsState(t *testing.T) {
	w := newWorld(t, func(m fpc.Machine) fpc.Machine { return counted{m} })
	if w.closeEpoch(); w.Closing() {
		t.Fatal("it closes by the time")
	}
	w.propose(1, w.tx(alice, ledger.Increment{}))
	if w.commit(); !w.Closing() {
		t.Fatal("it does not close with the commit that changes the state")
	}
	w.stopRound()
	if w.commit(); w.last.End == nil || !slices.Equal(w.last.End.Committee, w.committee.Members()) {
		t.Fatalf("the epoch ends with %+v, want the same committee", w.last.End)
	}
}
