package node

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// silent is the handler of a peer that answers nothing.
type silent struct{}

func (silent) Block(peer.ID, []byte, p2p.Path) error                      { return nil }
func (silent) Status(peer.ID, message.Status)                             {}
func (silent) Commits(peer.ID, message.CommitRange)                       {}
func (silent) Connected(peer.ID, bool)                                    {}
func (silent) ServeBlocks(message.BlockRequest, func([]byte) error) error { return nil }
func (silent) ServeCommits(block.Index) (message.CommitRange, error) {
	return message.CommitRange{}, nil
}

// impersonate connects a bare network with a stopped member's key to a running member.
func (c *cluster) impersonate(absent, to *member) *p2p.Network {
	committee, err := c.genesis.Committee()
	must(c.t, err)
	address, err := p2p.ParseAddress(to.Status().Addresses[0])
	must(c.t, err)
	network, err := p2p.New(p2p.Config{Seed: absent.dir.Seed, Network: c.genesis.ID(), Bootstrap: []peer.AddrInfo{address}, Handler: silent{}})
	must(c.t, err)
	c.t.Cleanup(func() { must(c.t, network.Close()) })
	network.SetCommittee(committee)
	network.Start()
	waittest.Until(c.t, "a connection", func() bool { return slices.Contains(network.Peers(), address.ID) })
	return network
}

func TestBadBlocksAreRefusedAndCounted(t *testing.T) {
	c := newCluster(t, 4)
	honest, faulty, target := c.members[:3], c.members[3], c.members[0]
	c.start(honest...)
	network := c.impersonate(faulty, target)

	sign := func(id block.Digest, epoch block.Epoch, data string) *block.Block {
		committee, err := block.NewCommittee(id, epoch, c.genesis.Validators)
		must(t, err)
		tx, err := block.NewTx(block.KindData, []byte(data))
		must(t, err)
		b, err := block.NewSigner(faulty.dir.Seed).Sign(committee, block.Draft{
			Round: 1, Parents: []block.Ref{{Author: 3}, {Author: 0}, {Author: 1}}, Txs: []block.Tx{tx},
		})
		must(t, err)
		return b.Block()
	}
	forge := func(data string) []byte {
		b := sign(c.genesis.ID(), 0, data)
		return bytes.Replace(b.Bytes(), b.Header.Bytes()[:64], bytes.Repeat([]byte{1}, 64), 1)
	}
	refused := func(reason string) float64 {
		return target.scrape()(fmt.Sprintf(`refused_total{reason=%q,what="block"}`, reason))
	}
	valid := sign(c.genesis.ID(), 0, "never delivered").Bytes()
	hugeTx := protowire.AppendBytes(protowire.AppendTag(nil, 5, protowire.BytesType), make([]byte, 1+block.MaxTxBytes+1))
	for reason, blocks := range map[string][][]byte{
		"forged":        {forge("forged"), bytes.Replace(valid, []byte("never"), []byte("later"), 1)},
		"malformed":     {[]byte("not a block"), valid[:len(valid)-1]},
		"oversized":     {slices.Concat(valid, hugeTx)},
		"other_network": {sign(block.Digest{9}, 0, "foreign").Bytes()},
		"other_epoch":   {sign(c.genesis.ID(), 1, "early").Bytes()},
	} {
		for _, raw := range blocks {
			network.PushBlock(target.dir.ID(), raw)
		}
		waittest.Until(t, reason+" blocks to be counted", func() bool { return refused(reason) == float64(len(blocks)) })
	}

	attempt := 0 // gossip may lose any one, and drops repeats
	waittest.Until(t, "a forged block on a round topic to be counted", func() bool {
		attempt++
		network.Publish(0, target.Status().Round+2, forge(fmt.Sprint(attempt)))
		return refused("forged") > 2
	})
	c.checkAgreement(submit("tx", 5, honest...), 3, honest...)
}

func TestSecondCopiesSlowTheirSenderAlone(t *testing.T) {
	c := newCluster(t, 4)
	honest, faulty, target := c.members[:3], c.members[3], c.members[0]
	c.start(honest...)
	network := c.impersonate(faulty, target)
	committee, err := c.genesis.Committee()
	must(t, err)
	tx, err := block.NewTx(block.KindData, make([]byte, 100<<10))
	must(t, err)
	b, err := block.NewSigner(faulty.dir.Seed).Sign(committee, block.Draft{
		Round: 1, Parents: []block.Ref{{Author: 3}, {Author: 0}, {Author: 1}}, Txs: []block.Tx{tx},
	})
	must(t, err)
	waited := func(m *member) float64 {
		return m.scrape()(`p2p_throttled_seconds_total{reason="budget"}`)
	}
	waittest.Until(t, "the flooder to wait", func() bool {
		for range 50 {
			network.PushBlock(target.dir.ID(), b.Bytes())
		}
		return waited(target) > 0
	})
	for _, m := range honest {
		_, err := m.Submit([]byte("still going"))
		must(t, err)
	}
	target.waitForRound(target.Status().Round + 20)
	if seconds := waited(honest[1]) + waited(honest[2]); seconds > 0 {
		t.Errorf("honest members waited for %g s", seconds)
	}
}
