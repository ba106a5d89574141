package node

import (
	"fmt"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const (
	byGossip = `blocks_received_total{path="gossip"}`
	byPush   = `blocks_received_total{path="push"}`
	byFetch  = `blocks_received_total{path="fetch"}`
)

func TestValidatorsAgree(t *testing.T) {
	for _, size := range []int{1, 4, 7} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			c := newCluster(t, size)
			c.start(c.members...)
			accepted := submit("early", 20, c.members...)
			for _, m := range c.members {
				waittest.Until(t, "all peers, from one address", func() bool { return m.Status().Peers == size-1 && m.Ready() == nil })
				accepted = append(accepted, submit(m.dir.ID().String(), 20, m)...)
			}
			c.checkAgreement(accepted, 20, c.members...)
		})
	}
}

func TestBlocksTravelByGossipOnceEach(t *testing.T) {
	c := newCluster(t, 4)
	c.start(c.members...)
	m := c.members[1]
	for _, other := range c.members {
		waittest.Until(t, "all peers", func() bool { return other.Status().Peers == 3 && other.Ready() == nil })
	}
	m.waitForRound(m.Status().Round + 10)
	before := m.scrape()
	m.waitForRound(m.Status().Round + 50)
	after := m.scrape()

	rise := func(series string) float64 { return after(series) - before(series) }
	blocks, gossip, streams := 3*rise("round"), rise(byGossip), rise(byPush)+rise(byFetch)
	t.Logf("peers made up to %v blocks: %v copies by gossip, %v by streams", blocks, gossip, streams)
	// A round needs the blocks of two peers in three. A mesh would bring 2.5 copies or more.
	if gossip < 0.6*blocks || gossip > 1.2*blocks || gossip+streams > 1.5*blocks {
		t.Error("want about one copy of each, by gossip")
	}
}

func TestCommitsWithAllGossipDropped(t *testing.T) {
	c := newCluster(t, 4, func(c *home.Config) { c.Debug.DropGossip = true })
	c.start(c.members...)
	c.checkAgreement(submit("tx", 5, c.members...), 2, c.members...)
	for i, m := range c.members {
		if metric := m.scrape(); metric(byGossip) != 0 || metric(byPush)+metric(byFetch) == 0 {
			t.Errorf("member %d: %v blocks by gossip, %v pushed, %v fetched", i, metric(byGossip), metric(byPush), metric(byFetch))
		}
	}
}
