package wallet_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// Alice takes coins from the faucet, and pays Bob.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	dir, err := os.MkdirTemp("", "wallet")
	check(err)
	defer os.RemoveAll(dir)
	n := startNetwork(dir)
	defer n.Close()

	api, err := client.New(n.APIAddress())
	check(err)
	defer api.Close()
	cfg := wallet.Config{Nodes: []wallet.Node{api}}
	aliceFile, bobFile := filepath.Join(dir, "alice.wallet"), filepath.Join(dir, "bob.wallet")
	_, err = wallet.Create(aliceFile)
	check(err)
	bob, err := wallet.Create(bobFile)
	check(err)

	alice, err := wallet.Open(ctx, aliceFile, cfg)
	check(err)
	defer alice.Close()
	_, err = alice.Draw(ctx, 100)
	check(err)
	check(alice.Acknowledge())
	_, err = alice.Send(ctx, bob, 30)
	check(err)
	check(alice.Acknowledge())

	owned, err := wallet.ReadBalance(ctx, bobFile, cfg)
	check(err)
	fmt.Println(owned.Balance)
	// Output: 30
}

// startNetwork runs a network of one validator.
func startNetwork(dir string) *node.Node {
	seed, config := home.NewSeed(), home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = nil, "127.0.0.1:0"
	h, err := home.Create(dir, config, genesis.New("example", time.Now(), []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}}), seed)
	check(err)
	n, err := node.Start(h, node.Options{})
	check(err)
	return n
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
