package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/types"
)

// found writes the homes of a new network into dir.
func found(dir string, gossip bool) ([]nodePlan, error) {
	ports, err := freePorts(2 * validators)
	if err != nil {
		return nil, err
	}
	genesis := types.GenesisDoc{ChainID: "cometbench", GenesisTime: time.Now(), ConsensusParams: types.DefaultConsensusParams()}
	plans := make([]nodePlan, validators)
	var addresses []string
	for i := range plans {
		plans[i] = nodePlan{Index: i, Home: filepath.Join(dir, fmt.Sprint(i)), P2PPort: ports[2*i], RPCPort: ports[2*i+1], Gossip: gossip}
		c := plans[i].tuned()
		for _, sub := range []string{"config", "data"} {
			if err := os.MkdirAll(filepath.Join(c.RootDir, sub), 0o700); err != nil {
				return nil, err
			}
		}
		key, err := p2p.LoadOrGenNodeKey(c.NodeKeyFile())
		if err != nil {
			return nil, err
		}
		signer := privval.LoadOrGenFilePV(c.PrivValidatorKeyFile(), c.PrivValidatorStateFile())
		genesis.Validators = append(genesis.Validators, types.GenesisValidator{PubKey: signer.Key.PubKey, Power: 1})
		// Each dials only those before it, so no two dials cross.
		plans[i].Peers = strings.Join(addresses, ",")
		addresses = append(addresses, fmt.Sprintf("%s@127.0.0.1:%d", key.ID(), plans[i].P2PPort))
	}
	for _, p := range plans {
		if err := genesis.SaveAs(p.tuned().GenesisFile()); err != nil {
			return nil, err
		}
	}
	return plans, nil
}

func freePorts(n int) ([]int, error) {
	var ports []int
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

// launch starts a validator, which is killed when ctx ends, and waits until it
// listens. The caller must read the reports to their end, and then call Wait.
func launch(ctx context.Context, p nodePlan) (cmd *exec.Cmd, reports io.Reader, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	plan, err := json.Marshal(p)
	if err != nil {
		return nil, nil, err
	}
	cmd = exec.CommandContext(ctx, self, "-node", string(plan))
	cmd.Stderr = os.Stderr
	if _, err := cmd.StdinPipe(); err != nil {
		return nil, nil, err
	}
	if reports, err = cmd.StdoutPipe(); err != nil {
		return nil, nil, err
	}
	if err := start(cmd); err != nil {
		return nil, nil, err
	}
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", p.P2PPort)); err == nil {
			_ = conn.Close()
			break
		}
	}
	return cmd, reports, nil
}
