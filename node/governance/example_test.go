package governance_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// A newcomer asks for a seat, and the network's only validator admits it.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	dir, err := os.MkdirTemp("", "governance")
	check(err)
	defer os.RemoveAll(dir)
	n, founder := startNetwork(dir)
	defer n.Close()
	api, err := client.New(n.APIAddress())
	check(err)
	defer api.Close()
	nodes := []*client.Client{api}

	// A real newcomer has its home from join.Start or home.Load.
	newcomer := &home.Home{Genesis: founder.Genesis, Seed: home.NewSeed()}
	change, err := governance.Operator{Home: newcomer, Nodes: nodes}.Apply(ctx, 2)
	check(err)
	fmt.Println("decided:", change.Decided, "missing stake:", change.Missing)

	change, err = governance.Operator{Home: founder, Nodes: nodes}.Approve(ctx, newcomer.ID())
	check(err)
	fmt.Println("decided:", change.Decided, "from epoch:", change.FromEpoch)

	roster, err := governance.Read(ctx, nodes)
	check(err)
	fmt.Println("members:", len(roster.Members), "next:", len(roster.Next))
	// Output:
	// decided: false missing stake: 7
	// decided: true from epoch: 1
	// members: 1 next: 2
}

// startNetwork runs a network of one validator, with a stake of 10.
func startNetwork(dir string) (*node.Node, *home.Home) {
	seed, config := home.NewSeed(), home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = nil, "127.0.0.1:0"
	h, err := home.Create(dir, config, genesis.New("example", time.Now(), []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 10}}), seed)
	check(err)
	n, err := node.Start(h, node.Options{})
	check(err)
	return n, h
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
