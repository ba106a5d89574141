package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/proxy"
)

// nodePlan is what a validator's process needs to know.
type nodePlan struct {
	Index            int
	Home             string
	P2PPort, RPCPort int
	Peers            string
	Gossip           bool
}

// tuned returns the fastest settings that keep CometBFT durable and encrypted.
func (p nodePlan) tuned() *config.Config {
	c := config.DefaultConfig().SetRoot(p.Home)
	c.TxIndex.Indexer = "null"
	c.Storage.DiscardABCIResponses = true

	c.Consensus.TimeoutCommit, c.Consensus.SkipTimeoutCommit = 0, true
	c.Consensus.PeerGossipSleepDuration = 5 * time.Millisecond

	c.Mempool.Recheck, c.Mempool.Broadcast = false, p.Gossip
	c.Mempool.Size, c.Mempool.CacheSize = 200_000, 400_000

	c.P2P.ListenAddress, c.P2P.PersistentPeers = fmt.Sprint("tcp://127.0.0.1:", p.P2PPort), p.Peers
	c.P2P.PexReactor, c.P2P.AddrBookStrict, c.P2P.AllowDuplicateIP = false, false, true
	c.P2P.SendRate, c.P2P.RecvRate = 1<<30, 1<<30
	c.P2P.FlushThrottleTimeout, c.P2P.MaxPacketMsgPayloadSize = 2*time.Millisecond, 64<<10

	c.RPC.ListenAddress = fmt.Sprint("tcp://127.0.0.1:", p.RPCPort)
	c.RPC.MaxRequestBatchSize, c.RPC.MaxBodyBytes = 0, 64<<20
	return c
}

// runNode runs a validator until its standard input closes, as it does when the
// parent ends in any way.
func runNode(planJSON string) error {
	var p nodePlan
	if err := json.Unmarshal([]byte(planJSON), &p); err != nil {
		return err
	}
	c := p.tuned()
	key, err := p2p.LoadNodeKey(c.NodeKeyFile())
	if err != nil {
		return err
	}
	n, err := node.NewNode(c, privval.LoadFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile()), key,
		proxy.NewConnSyncLocalClientCreator(&reporter{lane: uint64(p.Index)}), node.DefaultGenesisDocProviderFunc(c),
		config.DefaultDBProvider, node.DefaultMetricsProvider(c.Instrumentation), log.NewNopLogger())
	if err != nil {
		return err
	}
	if err := n.Start(); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// reporter is an application that does nothing but tell the parent, at each
// commit, the numbers of the transactions that were sent to this node. That
// costs CometBFT less than a subscription over its RPC would.
type reporter struct {
	abci.BaseApplication
	lane   uint64
	report []byte
}

// blockMark is reported in place of a number, once for each block.
const blockMark = ^uint64(0)

func (r *reporter) FinalizeBlock(ctx context.Context, req *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	r.report = binary.BigEndian.AppendUint64(r.report[:0], blockMark)
	for _, tx := range req.Txs {
		if len(tx) == txBytes && binary.BigEndian.Uint64(tx)%validators == r.lane {
			r.report = append(r.report, tx[:8]...)
		}
	}
	return r.BaseApplication.FinalizeBlock(ctx, req)
}

func (r *reporter) Commit(context.Context, *abci.RequestCommit) (*abci.ResponseCommit, error) {
	_, err := os.Stdout.Write(r.report)
	return &abci.ResponseCommit{}, err
}
