package ledger_test

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// A client pays 30 out of a coin, and a node reads what it is asked to do.
func Example() {
	// Real seeds come from crypto/rand.
	alice, bob := ledger.NewKey([32]byte{1}), ledger.NewKey([32]byte{2})
	g := genesis.New("example", time.Unix(1e9, 0), []block.Member{{ID: block.NewSigner([32]byte{3}).ID(), Stake: 1}})
	g.Ledger.Accounts = []genesis.Account{{Address: alice.Address(), Amount: 100}}

	signed := ledger.Tx{
		Network: g.ID(), LastEpoch: 10,
		Coins: []block.Input{{ID: fpc.NewObjectID(g.ID(), 0), Version: 1}},
		Op:    ledger.Split{Payments: []ledger.Payment{{To: bob.Address(), Amount: 30}}},
	}.Sign(alice)

	intent := ledger.New(g).Inspect([][]byte{signed.Bytes})[0]
	fmt.Println("signed by Alice:", intent.Err == nil && intent.Sender == alice.Address())
	fmt.Println("inputs:", len(intent.Owned), "owned,", len(intent.Shared), "shared")
	// Output:
	// signed by Alice: true
	// inputs: 1 owned, 0 shared
}
