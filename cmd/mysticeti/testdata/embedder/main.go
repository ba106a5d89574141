// Embedder is built as a module of its own. It runs a node in the directory that
// it is given, submits through the client, and proves the commit with the light client.
package main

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
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	seed, config := [32]byte{1}, home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
	g := genesis.New("embedder", time.Now(), []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}})
	n := must(node.Start(must(home.Create(os.Args[1], config, g, seed)), node.Options{}))
	defer n.Close()

	api := must(client.New(n.APIAddress()))
	receipt := must(api.SubmitAndWait(ctx, []byte("hello")))
	watcher := must(light.Dial(ctx, light.Config{Peers: must(api.Status(ctx)).Addresses, Network: g.ID(), From: receipt.CommitIndex}))
	defer watcher.Close()
	for commit, err := range watcher.Commits(ctx) {
		must(watcher.Prove(ctx, receipt.Digest, must(commit, err).Index))
		fmt.Println("verified")
		return
	}
}
