package merkle_test

import (
	"crypto/sha256"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
)

func Example() {
	words := []string{"one", "two", "three"}
	leaf := func(i int) [32]byte { return sha256.Sum256([]byte(words[i])) }
	root, path := merkle.Root(len(words), leaf), merkle.Prove(len(words), 1, leaf)

	for _, claim := range []string{"two", "four"} {
		reached, ok := merkle.Climb(sha256.Sum256([]byte(claim)), path)
		fmt.Println(claim, ok && reached == root)
	}
	// Output:
	// two true
	// four false
}
