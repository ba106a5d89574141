package light_test

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	epochLength = 5
	chainLength = 200
)

// chain is a history that is really signed. No key serves in two epochs. Each
// commit delivers a block of three data transactions, and has two results.
type chain struct {
	genesis *genesis.Genesis
	commits []*block.Delivery // by index, from 1
}

var history = newChain("test")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func signers(e block.Epoch) (all []*block.Signer) {
	for i := range byte(4) {
		all = append(all, block.NewSigner([32]byte{byte(e), i}))
	}
	return all
}

func members(e block.Epoch) (all []block.Member) {
	for _, s := range signers(e) {
		all = append(all, block.Member{ID: s.ID(), Stake: 1})
	}
	return all
}

func data(i block.Index, position int) block.Tx {
	return must(block.NewTx(block.KindData, fmt.Appendf(nil, "data %d.%d", i, position)))
}

func signed(i block.Index) block.Digest { return block.Digest{byte(i), 1} }

func newChain(name string) *chain {
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	c := &chain{genesis: genesis.New(name, start, members(0)), commits: make([]*block.Delivery, 1)}
	previous := c.genesis.ID()
	for i := block.Index(1); i <= chainLength; i++ {
		e := block.Epoch((i - 1) / epochLength)
		b := c.sign(e, e, 0, block.Draft{Txs: []block.Tx{data(i, 0), data(i, 1), data(i, 2)}})
		results := []*block.Result{{Tx: signed(i), Failure: "no funds"}, {Tx: block.Digest{byte(i), 2}}}
		r := block.Record{
			Index: i, Epoch: e, Previous: previous, Leader: b.Ref, Timestamp: block.TimestampOf(start) + block.Timestamp(i),
			BlocksRoot: block.BlocksRoot([]block.Ref{b.Ref}), EffectsRoot: block.EffectsRoot(results),
		}
		if i%epochLength == 0 {
			r.End = &block.EpochEnd{Committee: members(e + 1)}
		}
		c.commits = append(c.commits, &block.Delivery{Record: r.Seal(), Blocks: []*block.Block{b}, Results: results})
		previous = c.commits[i].Digest
	}
	return c
}

// sign makes a block of epoch e with a key of the epoch keys.
func (c *chain) sign(e, keys block.Epoch, author int, d block.Draft) *block.Block {
	d.Round = 1
	for i := range 4 {
		d.Parents = append(d.Parents, block.Ref{Author: block.Author((author + i) % 4)})
	}
	return must(signers(keys)[author].Sign(must(block.NewCommittee(c.genesis.ID(), e, members(keys))), d)).Block()
}

func (c *chain) certify(r *block.Record, keys block.Epoch, votes int) message.RecordRange {
	cert := &block.Certificate{Records: []*block.Record{r}}
	for author := range votes {
		cert.Headers = append(cert.Headers, c.sign(r.Epoch, keys, author, block.Draft{Commit: r.Vote()}).Header)
	}
	return message.RecordRange{Records: cert.Records, Certificate: cert}
}

// span returns certified records of one epoch.
func (c *chain) span(from, to block.Index) message.RecordRange {
	r := c.certify(c.commits[to].Record, c.commits[to].Epoch, 3)
	r.Records = nil
	for _, d := range c.commits[from : to+1] {
		r.Records = append(r.Records, d.Record)
	}
	return r
}

// altered returns a record that the chain does not have.
func (c *chain) altered(i block.Index, change func(*block.Record)) *block.Record {
	r := *c.commits[i].Record
	r.Timestamp++
	change(&r)
	return r.Seal()
}
