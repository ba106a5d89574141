package light_test

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/p2p/light"
)

func Example() {
	n := new(node).start(12) // stands in for a node of a running network
	defer n.Close()

	ctx := context.Background()
	c, err := light.Dial(ctx, light.Config{Peers: n.Addresses(), Network: history.genesis.ID(), From: 4})
	if err != nil {
		panic(err)
	}
	defer c.Close()
	for commit, err := range c.Commits(ctx) {
		if err != nil {
			panic(err)
		}
		fmt.Println("commit", commit.Index, "of epoch", commit.Epoch)
		if commit.Index == 6 {
			break
		}
	}
	fmt.Println("resume at", c.State().Next)
	// Output:
	// commit 4 of epoch 0
	// commit 5 of epoch 0
	// commit 6 of epoch 1
	// resume at 7
}
