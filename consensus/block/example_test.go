package block_test

import (
	"fmt"
	"log"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A validator signs a block, and a peer that knows the committee checks its bytes.
func Example() {
	signer := block.NewSigner([32]byte{1})
	network := block.Digest{7}
	committee, err := block.NewCommittee(network, 0, []block.Member{{ID: signer.ID(), Stake: 1}})
	if err != nil {
		log.Fatal(err)
	}
	tx, err := block.NewTx(block.KindData, []byte("hello"))
	if err != nil {
		log.Fatal(err)
	}
	genesis := block.Ref{Round: 0, Author: 0}
	signed, err := signer.Sign(committee, block.Draft{Round: 1, Parents: []block.Ref{genesis}, Txs: []block.Tx{tx}})
	if err != nil {
		log.Fatal(err)
	}

	decoded, err := block.Decode(signed.Bytes())
	if err != nil {
		log.Fatal(err)
	}
	verified, err := committee.Verify(decoded)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("round %d holds %q\n", verified.Round, verified.Txs[0].Payload())
	// Output: round 1 holds "hello"
}
