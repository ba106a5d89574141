package genesis_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// The network ID survives the way through the file, and follows every parameter.
func Example() {
	validator := block.NewSigner([32]byte{1}).ID()
	g := genesis.New("example", time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC), []block.Member{{ID: validator, Stake: 1}})

	read, err := genesis.Parse(g.Encode())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(read.ID() == g.ID())
	read.Protocol.Slots++
	fmt.Println(read.ID() == g.ID())
	// Output:
	// true
	// false
}
