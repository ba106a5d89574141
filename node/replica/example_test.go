package replica_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// The smallest driver: one validator, a virtual clock, and no storage. It never
// calls OnStored, so the replica keeps its state in memory.
func Example() {
	now := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	signer := block.NewSigner([32]byte{1})
	g := genesis.New("example", now, []block.Member{{ID: signer.ID(), Stake: 1}})
	tx, err := block.NewTx(block.KindData, []byte("hello"))
	if err != nil {
		log.Fatal(err)
	}
	r, err := replica.Open(replica.Config{
		Genesis: g, Machine: ledger.New(g), Signer: signer, Disk: blankDisk{}, Pool: &pool{tx},
		Pacing: consensus.Pacing{LeaderTimeout: time.Second, IdleInterval: time.Second, MinInterval: time.Millisecond},
	}, now)
	if err != nil {
		log.Fatal(err)
	}
	for r.View().Tip.Index == 0 {
		out, err := r.Step(now)
		if err != nil {
			log.Fatal(err)
		}
		// A real driver stores out.Write here, before it sends or delivers anything.
		for _, b := range out.Publish {
			fmt.Println("publish round", b.Round)
		}
		for _, commit := range out.Deliver {
			for tx := range commit.Data() {
				fmt.Printf("commit %d holds %q\n", commit.Index, tx.Payload())
			}
		}
		now = out.Wake
	}
	// Output:
	// publish round 1
	// publish round 2
	// publish round 3
	// commit 1 holds "hello"
}

// pool holds less than one block's worth, so it can ignore the limits.
type pool []block.Tx

func (p *pool) Empty() bool { return len(*p) == 0 }

func (p *pool) Take(_, _ int) (txs []block.Tx) {
	txs, *p = *p, nil
	return txs
}

// blankDisk has only the methods that a replica calls on an empty disk.
type blankDisk struct{ replica.Disk }

func (blankDisk) Get(string) ([]byte, error)                                             { return nil, replica.ErrNotFound }
func (blankDisk) Scan(string, func(string, []byte) error) error                          { return nil }
func (blankDisk) Blocks(*block.Committee, block.Round, func(block.Verified) error) error { return nil }
