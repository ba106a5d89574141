package dagtext_test

import (
	"fmt"
	"log"

	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
)

func Example() {
	dag, err := dagtext.Parse(`
		validators A B C D
		A1: *
		B1: *
		D1: *
		A2: *
		B2: *
		D2: *   # C is down
		A3: *
		B3: *
		D3: *
	`)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(dag.Decide().Explain())
	// Output:
	// Stake 4, quorum 3, wave length 3.
	//
	// slot  leader  decision   rule    why
	// 1.0   B       commit B1  direct  a quorum of certificates in round 3
	// 2.0   C       skip       direct  a quorum of blames in round 3
	// 3.0   D       undecided  -       no quorum of certificates or blames, and no anchor above round 5 yet
	//
	// commit  leader  delivers
	// 1       B1      B1
	//
	// Output stops at slot 3.0, the first that is undecided.
}
