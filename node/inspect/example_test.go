package inspect_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/inspect"
)

// A network of one validator commits a transaction and stops. Then its data is checked.
func ExampleVerify() {
	dir, err := os.MkdirTemp("", "mysticeti")
	check(err)
	defer os.RemoveAll(dir)
	seed, config := home.NewSeed(), home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
	validators := []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}}
	h, err := home.Create(dir, config, genesis.New("example", time.Now(), validators), seed)
	check(err)

	ctx := context.Background()
	n, err := node.Start(h, node.Options{})
	check(err)
	c, err := client.New(n.APIAddress())
	check(err)
	_, err = c.SubmitAndWait(ctx, []byte("hello"))
	check(err)
	c.Close()
	check(n.Close())

	report, err := inspect.Verify(ctx, h)
	check(err)
	fmt.Println("transactions:", report.Epochs[0].Transactions, "damage:", report.Damage)
	// Output: transactions: 1 damage: []
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
