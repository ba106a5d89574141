package join_test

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
	"github.com/mysticeti-go/mysticeti/node/join"
)

// A newcomer knows a network's ID and the address of one of its nodes. It joins,
// and gets a transaction committed.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	dir, err := os.MkdirTemp("", "join")
	check(err)
	defer os.RemoveAll(dir)
	founder := startNetwork(filepath.Join(dir, "founder"))
	defer founder.Close()
	known := founder.Status()

	n, h, err := join.Start(ctx, join.Config{
		Dir:      filepath.Join(dir, "newcomer"),
		Peers:    known.Addresses,
		Network:  &known.Network,
		Settings: onLoopback,
	})
	check(err)
	defer n.Close()

	api, err := client.New(n.APIAddress())
	check(err)
	defer api.Close()
	for !n.Status().Ready && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	_, err = api.SubmitAndWait(ctx, []byte("hello"))
	check(err)
	fmt.Println(n.Status().Role, "of", h.Genesis.Name)
	// Output: follower of example
}

// onLoopback lets the system choose the ports.
func onLoopback(c home.Config) (home.Config, error) {
	c.P2P.Listen, c.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
	return c, nil
}

// startNetwork runs a network of one validator.
func startNetwork(dir string) *node.Node {
	seed := home.NewSeed()
	config, err := onLoopback(home.DefaultConfig())
	check(err)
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
