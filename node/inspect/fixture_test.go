package inspect

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var payer = ledger.NewKey([32]byte{0xAA})

// newHomes makes a network whose leader schedule changes, and whose blocks are collected, within a few rounds.
func newHomes(t *testing.T, size int) (homes []*home.Home) {
	g := genesis.New("inspect", time.Now(), nil)
	g.Protocol.ReputationRounds, g.Protocol.Depth, g.Protocol.VoteWindow = 12, 16, 8
	g.Ledger.Accounts = []genesis.Account{{Address: payer.Address(), Amount: 5}, {Address: payer.Address(), Amount: 7}}
	for i := range size {
		h := &home.Home{Dir: t.TempDir(), Config: home.DefaultConfig(), Genesis: g, Seed: [32]byte{byte(i + 1)}}
		h.Config.P2P.Listen, h.Config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
		h.Config.Consensus.IdleInterval = home.Duration(10 * time.Millisecond)
		h.Config.Consensus.LeaderTimeout = home.Duration(100 * time.Millisecond)
		g.Validators, homes = append(g.Validators, block.Member{ID: h.ID(), Stake: 1}), append(homes, h)
	}
	return homes
}

// run runs nodes for as long as a function takes.
func run(t *testing.T, homes []*home.Home, during func(first *node.Node)) {
	var nodes []*node.Node
	for i, h := range homes {
		if i > 0 {
			h.Config.P2P.Bootstrap = nodes[0].Status().Addresses[:1]
		}
		n, err := node.Start(h, node.Options{})
		must(t, err)
		defer func() { must(t, n.Close()) }()
		nodes = append(nodes, n)
	}
	during(nodes[0])
}

func coin(g *genesis.Genesis, i int) block.Input {
	return block.Input{ID: fpc.NewObjectID(g.ID(), i), Version: 1}
}

// spend changes a coin of the genesis.
func spend(t *testing.T, n *node.Node, g *genesis.Genesis, i int) client.TxStatus {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	tx := ledger.Tx{Network: g.ID(), LastEpoch: n.Committee().Epoch + fpc.MaxEpochsAhead/2, Coins: []block.Input{coin(g, i)}, Op: ledger.Merge{}}
	status, err := n.SubmitSigned(ctx, tx.Sign(payer).Bytes, client.Checkpointed)
	must(t, err)
	return status
}

// largeData takes a block into a segment.
var largeData = []byte(strings.Repeat("large ", 4<<10))

func openStore(t *testing.T, h *home.Home) *store.Store {
	disk, err := store.Open(vfs.Default, h.DataDir(), h.Genesis.ID(), slog.New(slog.DiscardHandler))
	must(t, err)
	return disk
}

// readAll returns the whole of a data directory as one write.
func readAll(t *testing.T, h *home.Home) (all replica.Batch) {
	disk := openStore(t, h)
	defer disk.Close()
	for e, err := range epochs(disk, h.Genesis) {
		must(t, err)
		must(t, disk.Blocks(e.committee, 0, func(b block.Verified) error { all.Blocks = append(all.Blocks, b); return nil }))
	}
	for i := disk.Earliest(); ; i++ {
		c, err := disk.Commit(i)
		if errors.Is(err, replica.ErrNotFound) {
			break
		}
		must(t, err)
		all.Commits = append(all.Commits, c)
		if cert, err := disk.CertificateFrom(i); err == nil && cert.Record().Index == i {
			all.Certificates = append(all.Certificates, cert)
		}
	}
	must(t, disk.Scan("", func(key string, value []byte) error {
		all.State = append(all.State, replica.Entry{Key: key, Value: value})
		return nil
	}))
	return all
}

// rewrite returns a home with other data, all of whose checksums are good.
func rewrite(t *testing.T, h *home.Home, all replica.Batch) *home.Home {
	other := *h
	other.Dir = t.TempDir()
	disk := openStore(t, &other)
	must(t, errors.Join(disk.Write(all), disk.Close()))
	return &other
}

func copyHome(t *testing.T, h *home.Home) *home.Home {
	other := *h
	other.Dir = t.TempDir()
	must(t, os.CopyFS(other.Dir, os.DirFS(h.Dir)))
	return &other
}
