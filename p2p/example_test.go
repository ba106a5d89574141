package p2p_test

import (
	"fmt"
	"log"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// An address that a node gives out names both where it is and who it is.
func ExampleParseAddress() {
	id := block.NewSigner([32]byte{1}).ID()
	node, err := p2p.ParseAddress("/dns4/seed.example.org/tcp/26700/p2p/" + id.String())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(node.Addrs, node.ID == id)
	// Output: [/dns4/seed.example.org/tcp/26700] true
}
