package fpc

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestVotingAgainTakesNoMemory(t *testing.T) {
	members := []block.Member{{ID: block.NewSigner([32]byte{1}).ID(), Stake: 1}, {ID: block.NewSigner([32]byte{2}).ID(), Stake: 1}}
	committee, err := block.NewCommittee(block.Digest{}, 0, members)
	if err != nil {
		t.Fatal(err)
	}
	e, s := &Engine{committee: committee}, &span{}
	for round := range block.Round(100) {
		e.countFast(&target{}, s, ballot{round: round, traceable: true})
	}
	if len(s.byRound) != 1 {
		t.Fatalf("one voter left %d records", len(s.byRound))
	}
}
