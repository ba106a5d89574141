package fpc_test

import (
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// emptyDisk has nothing stored, so all that the engine writes stays in its State.
type emptyDisk struct{}

func (emptyDisk) Get(string) ([]byte, error)                    { return nil, fpc.ErrNotFound }
func (emptyDisk) Scan(string, func(string, []byte) error) error { return nil }

// Validator 0 of four watches a transfer become final in three rounds, with no
// commit. Package node has an example of a Machine.
func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	alice, bob := ledger.NewKey([32]byte{'a'}), ledger.NewKey([32]byte{'b'})
	g := genesis.New("example", time.Unix(1e9, 0), nil)
	g.Ledger.Accounts = []genesis.Account{{Address: alice.Address(), Amount: 100}}
	var signers []*block.Signer
	var tips []block.Ref
	for a := range block.Author(4) {
		signers, tips = append(signers, block.NewSigner([32]byte{byte(a)})), append(tips, block.Ref{Author: a})
		g.Validators = append(g.Validators, block.Member{ID: signers[a].ID(), Stake: 1})
	}
	committee, err := g.Committee()
	check(err)
	machine, state := ledger.New(g), fpc.NewState(emptyDisk{})
	check(fpc.Found(state, machine))
	engine, err := fpc.Open(fpc.Config{
		Machine: machine, Committee: committee, Member: true, State: state,
		Window: g.Protocol.VoteWindow, EpochMillis: g.Protocol.EpochMillis,
	}, 0)
	check(err)

	coin := block.Input{ID: fpc.NewObjectID(g.ID(), 0), Version: 1}
	signed := ledger.Tx{Network: g.ID(), Coins: []block.Input{coin}, Op: ledger.Transfer{To: bob.Address()}}.Sign(alice)
	tx, err := block.NewTx(block.KindSigned, signed.Bytes)
	check(err)

	for round := block.Round(1); round <= 3; round++ {
		// Every block links the whole round before, and all vote as we do.
		votes := engine.Votes(round, func(block.Ref) bool { return true })
		engine.Seal(round)
		var next []block.Ref
		for a, signer := range signers {
			draft := block.Draft{Round: round, Votes: votes, Parents: slices.Concat(tips[a:], tips[:a])}
			if round == 1 && a == 1 {
				draft.Txs = []block.Tx{tx}
			}
			b, err := signer.Sign(committee, draft)
			check(err)
			engine.Accept(b)
			next = append(next, b.Ref)
		}
		tips = next
		for _, notice := range engine.Notices() {
			fmt.Printf("round %d: %s\n", round, notice.Stage)
		}
	}
	// Output:
	// round 2: executed
	// round 3: final
}
