package p2p

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/discovery"
)

func (n *node) memberCount() (count int) {
	for _, id := range n.Peers() {
		if n.members.Has(id) {
			count++
		}
	}
	return count
}

func TestFollowerKeepsAFewPeersUntilAdmitted(t *testing.T) {
	const size = 6
	nodes := cluster(t, size)
	c := committee(t, 0, size)
	other := startNode(t, 50, c, bootstrap(nodes[1].info()))
	waittest.Until(t, "the DHT knows the other follower", func() bool { return nodes[1].discovery.DHT().RoutingTable().Find(other.ID()) != "" })
	f := startNode(t, size, c, bootstrap(nodes[0].info()), listen())
	settled := func() bool {
		chosen := 0
		for _, id := range f.Peers() {
			if f.members.Has(id) && f.host.ConnManager().IsProtected(id, discovery.NeighbourTag) {
				chosen++
			}
		}
		return chosen == discovery.FollowedMembers && f.memberCount() == discovery.FollowedMembers && f.sees(other.ID())
	}
	waittest.Until(t, "it keeps a few members, and the follower", settled)

	lost := nodes[1+slices.IndexFunc(nodes[1:], func(n *node) bool { return f.host.ConnManager().IsProtected(n.ID(), discovery.NeighbourTag) })]
	must(t, lost.Close())
	waittest.Until(t, "it replaces a member", func() bool { return !f.sees(lost.ID()) && settled() })

	f.SetCommittee(committee(t, 1, size+1))
	waittest.Until(t, "as a member it dials all", func() bool { return f.memberCount() == size-1 })
}

func TestFollowerWithNoMemberInReach(t *testing.T) {
	c := committee(t, 0, 4)
	first := startNode(t, 10, c)
	second := startNode(t, 11, c, bootstrap(first.info()))
	hidden := startNode(t, 12, c, bootstrap(first.info()), listen())
	awaitConnected(t, first, second, hidden)
	if first.discovery.DHT().RoutingTable().Find(hidden.ID()) != "" {
		t.Error("a node that does not listen is in the DHT")
	}
}
