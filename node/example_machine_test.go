package node_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// diaries is a state machine in which anyone can start a diary, and its owner
// can add to it.
type diaries struct{ network block.Digest }

// entry is what a sender signs. A transaction is a signature, then this as JSON.
type entry struct {
	Network   block.Digest // so that it cannot be replayed on another
	LastEpoch block.Epoch
	Sender    block.Address
	Diary     *block.Input // nil starts one
	Text      string
}

func entryID(body []byte) block.Digest { return block.Sum("diaries/entry\x00", body) }

func (e entry) sign(key ed25519.PrivateKey) []byte {
	body, err := json.Marshal(e)
	must(err)
	id := entryID(body)
	return append(ed25519.Sign(key, id[:]), body...)
}

func (diaries) Genesis() []block.Object { return nil }

func (m diaries) Inspect(payloads [][]byte) (intents []*block.Intent) {
	for _, payload := range payloads {
		intents = append(intents, m.inspect(payload))
	}
	return intents
}

func (m diaries) inspect(payload []byte) *block.Intent {
	var e entry
	if len(payload) < ed25519.SignatureSize || json.Unmarshal(payload[ed25519.SignatureSize:], &e) != nil {
		return &block.Intent{Err: errors.New("not a diary entry")}
	}
	id := entryID(payload[ed25519.SignatureSize:])
	if e.Network != m.network || !ed25519.Verify(e.Sender[:], id[:], payload[:ed25519.SignatureSize]) {
		return &block.Intent{Err: errors.New("not signed by its sender for this network")}
	}
	intent := &block.Intent{ID: id, Sender: e.Sender, LastEpoch: e.LastEpoch}
	if e.Diary != nil {
		intent.Owned = []block.Input{*e.Diary}
	}
	return intent
}

func (diaries) Execute(call fpc.Call) ([]block.Object, error) {
	var e entry
	// The text of an error is part of the commit, so it must be our own.
	if json.Unmarshal(call.Payload[ed25519.SignatureSize:], &e) != nil || e.Text == "" {
		return nil, errors.New("the entry has no text")
	}
	diary := block.Object{Owner: call.Sender} // with no ID it is new
	if len(call.OwnedObjects) > 0 {
		diary = call.OwnedObjects[0]
	}
	diary.Data = append(diary.Data, e.Text...)
	return []block.Object{diary}, nil
}

func (diaries) Closes(epoch fpc.EpochView) bool { return epoch.Due }

func (diaries) NextCommittee(fpc.EpochView) []block.Member { return nil } // it stays

// A network with a state machine of its own.
func Example_machine() {
	dir, err := os.MkdirTemp("", "mysticeti")
	must(err)
	defer os.RemoveAll(dir)

	var seed [32]byte
	_, err = rand.Read(seed[:])
	must(err)
	g := genesis.New("diaries", time.Now(), []block.Member{{ID: block.NewSigner(seed).ID(), Stake: 1}})
	config := home.DefaultConfig()
	config.P2P.Listen, config.API.Listen = []string{"/ip4/127.0.0.1/tcp/0"}, "127.0.0.1:0"
	h, err := home.Create(dir, config, g, seed)
	must(err)
	n, err := node.Start(h, node.Options{Machine: diaries{g.ID()}})
	must(err)

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	public, key, err := ed25519.GenerateKey(nil)
	must(err)
	e := entry{Network: g.ID(), LastEpoch: n.Committee().Epoch + 16, Sender: block.Address(public)}
	// The first has no owned input, and waits for consensus. The rest take the fast path.
	for _, e.Text = range []string{"Rain.", "", " Sun."} {
		status, err := n.SubmitSigned(ctx, e.sign(key), client.Final)
		must(err)
		e.Diary = &status.Outputs[0].Input
		fmt.Printf("version %d, failure %q\n", e.Diary.Version, status.Failure)
	}
	diary, err := n.Object(ctx, e.Diary.ID)
	must(err)
	fmt.Println(string(diary.Data))
	must(n.Close())
	// Output:
	// version 1, failure ""
	// version 2, failure "the entry has no text"
	// version 3, failure ""
	// Rain. Sun.
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
