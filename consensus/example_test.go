package consensus_test

import (
	"fmt"
	"log"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// Four validators build four rounds. A slot is decided two rounds after its own.
func Example() {
	var signers []*block.Signer
	var members []block.Member
	var previous []block.Ref // at first the genesis blocks
	for a := range block.Author(4) {
		signers = append(signers, block.NewSigner([32]byte{byte(a)}))
		members = append(members, block.Member{ID: signers[a].ID(), Stake: 1})
		previous = append(previous, block.Ref{Author: a})
	}
	committee, err := block.NewCommittee(block.Digest{1}, 0, members)
	if err != nil {
		log.Fatal(err)
	}
	dag := consensus.NewDAG(committee, 0)
	sequencer := consensus.NewSequencer(dag, genesis.DefaultProtocol())

	var lastLeader block.Round
	for round := block.Round(1); round <= 4; round++ {
		var built []block.Ref
		for a, signer := range signers {
			parents := append([]block.Ref{}, previous...)
			parents[0], parents[a] = parents[a], parents[0] // its own comes first
			b, err := signer.Sign(committee, block.Draft{Round: round, Parents: parents})
			if err != nil {
				log.Fatal(err)
			}
			dag.Add(b, signer.ID())
			built = append(built, b.Ref)
		}
		previous = built

		for d, ok := sequencer.Next(); ok; d, ok = sequencer.Next() {
			if d.Status == consensus.Commit {
				ordered := sequencer.Order(d.Block, lastLeader)
				lastLeader = d.Round
				fmt.Printf("round %d commits slot %d.%d; blocks delivered: %d\n", round, d.Round, d.Index, len(ordered.Blocks))
			}
		}
	}
	// Output:
	// round 3 commits slot 1.0; blocks delivered: 1
	// round 3 commits slot 1.1; blocks delivered: 1
	// round 4 commits slot 2.0; blocks delivered: 3
	// round 4 commits slot 2.1; blocks delivered: 1
}
