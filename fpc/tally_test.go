package fpc

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestVotingAgainTakesNoMemory(t *testing.T) {
	var s support
	for round := range block.Round(100) {
		s.trace(ballot{round: round, traceable: true})
	}
	if len(s.byRound) != 1 {
		t.Fatalf("one voter left %d records", len(s.byRound))
	}
}
