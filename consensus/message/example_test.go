package message_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// A node proves that a commit executed a transaction, and whoever trusts the
// commit's record checks that.
func ExampleProve() {
	paid, other := block.Digest{1}, block.Digest{2}
	results := []*block.Result{{Tx: other}, {Tx: paid}}
	record := block.Record{Index: 7, EffectsRoot: block.EffectsRoot(results)}.Seal()
	sent, _ := message.Prove(&block.Delivery{Record: record, Results: results}, paid)

	proof, err := message.DecodeProof(sent.Encode())
	if err != nil {
		log.Fatal(err)
	}
	result, err := proof.Verify(record, paid)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("in commit", proof.Index, "and succeeded:", result.Failure == "")
	_, err = proof.Verify(record, other)
	fmt.Println("refused for another transaction:", errors.Is(err, message.ErrUnproven))
	// Output:
	// in commit 7 and succeeded: true
	// refused for another transaction: true
}
