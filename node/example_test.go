package node_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// lines is an application that passes on each committed transaction.
type lines chan string

// LastApplied returns 0, as nothing is stored: each start replays all commits.
func (lines) LastApplied(context.Context) (block.Index, error) { return 0, nil }

func (l lines) Apply(ctx context.Context, commit *block.Delivery) error {
	for tx := range commit.Data() {
		select {
		case l <- string(tx.Payload()):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// A network of one validator, inside a program.
func Example() {
	dir, err := os.MkdirTemp("", "mysticeti")
	check(err)
	defer os.RemoveAll(dir)

	var seed [32]byte
	_, err = rand.Read(seed[:])
	check(err)
	validators := []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}}
	config := home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
	h, err := home.Create(dir, config, genesis.New("example", time.Now(), validators), seed)
	check(err)

	app := make(lines)
	n, err := node.Start(h, node.Options{App: app})
	check(err)
	for _, text := range []string{"hello", "world"} {
		_, err := n.Submit([]byte(text))
		check(err)
		fmt.Println(<-app)
	}
	check(n.Close())
	// Output:
	// hello
	// world
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
