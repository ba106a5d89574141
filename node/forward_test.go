package node

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/p2p"
)

func withFaults(c *home.Config) { c.Debug.Faults = true }

// cutFrom blocks a member's links to others, and restores all the rest.
func (m *member) cutFrom(others ...*member) {
	faults := map[peer.ID]p2p.Fault{}
	for _, other := range others {
		faults[other.dir.ID()] = p2p.Fault{Blocked: true}
	}
	m.network.SetFaults(faults)
}

func (m *member) waitForPeers(count int) {
	m.t.Helper()
	waittest.Until(m.t, "the peers", func() bool { return m.Status().Peers == count })
}

// The follower lends to the validator just after that has lost the quorum. The
// validator keeps one member, so it cannot tell at once. It keeps the follower too,
// and so the latest commits, and has clients of its own.
func TestACutOffValidatorLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5, withFaults)
	follower, cut, fellow, rest := c.outsiders(4)[0], c.members[0], c.members[1], c.members[2:4]
	c.genesis.Validators[2].Stake, c.genesis.Validators[3].Stake = 3, 3
	c.start(c.members...)
	follower.cutFrom(c.members[1:4]...)
	follower.waitForPeers(1)
	for _, m := range c.members[1:4] {
		m.waitForPeers(3)
		m.waitUntilReady()
	}
	follower.waitUntilReady()
	cut.waitUntilReady()

	cut.cutFrom(rest...)
	fellow.cutFrom(rest...)
	cut.waitForPeers(2)
	accepted := append(submit("same", 3, follower), submit("same", 3, follower)...)
	accepted = append(accepted, submit("own", 3, cut)...)
	waittest.Until(t, "the validator to hold the follower's data", func() bool {
		status, err := cut.client().Transaction(t.Context(), client.Digest([]byte(accepted[0])), "")
		return err == nil && status.Status == client.Pending
	})

	// The loan must outlast a restart, or the data would go to a second member at once.
	follower.stop()
	follower.via = rest[0]
	c.start(follower)
	waittest.Until(t, "the validator to say that it is unheard", func() bool {
		err := cut.Ready()
		return err != nil && strings.Contains(err.Error(), "without this validator's blocks")
	})
	c.checkAgreement(accepted, 10, follower, cut, rest[0])

	cut.cutFrom()
	fellow.cutFrom()
	cut.waitUntilReady()
	c.checkAgreement(append(accepted, submit("healed", 1, cut)...), 20, c.members...)
}

// Commits ignore no block for a thousand rounds here, so data that went into one would be stuck.
func TestAValidatorWithNoMemberLendsAtOnce(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, withFaults)
	c.genesis.Protocol.Depth = 1000
	follower, other, cut := c.outsiders(2)[0], c.members[0], c.members[1]
	c.genesis.Validators[0].Stake = 9
	c.start(c.members...)
	follower.waitForPeers(2)
	cut.waitUntilReady()
	cut.cutFrom(other)
	waittest.Until(t, "the validator to notice", func() bool { return !cut.core.View().Delivering })
	if unheard := cut.core.View().Unheard; len(unheard) > 0 || cut.Ready() == nil {
		t.Errorf("it waited until the commits showed %v unheard, or is ready", unheard)
	}
	c.checkAgreement(submit("data", 3, cut, follower), 10, other, follower)
}

func TestDataPassesAChainOfFollowers(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 4, withFaults)
	c.genesis.Protocol.EpochMillis = 300
	c.outsiders(1)
	m := c.members
	m[2].via, m[3].via = m[1], m[2]
	c.start(m...)
	m[0].cutFrom(m[2], m[3])
	m[1].cutFrom(m[3])
	m[0].waitForPeers(1)
	m[3].waitForPeers(1)
	var accepted []string
	for end := m[0].Status().Epoch + 3; m[3].Status().Epoch < end; { // loans meet the ends of epochs
		accepted = append(accepted, submit("again", 1, m[3])...)
		m[0].waitForRoundOrEpoch()
	}
	c.checkAgreement(accepted, 10, m...)
}

func (m *member) waitForRoundOrEpoch() {
	before := m.Status()
	waittest.Until(m.t, "progress", func() bool { s := m.Status(); return s.Round != before.Round || s.Epoch != before.Epoch })
}

func TestDataIsFoundByItsDigest(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	follower, first, second := c.outsiders(2)[0], c.members[0], c.members[1]
	c.start(first, follower) // no quorum
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	check := func(m *member, data string, wait, want client.Stage) block.Index {
		t.Helper()
		status, err := m.client().Transaction(ctx, client.Digest([]byte(data)), wait)
		must(t, err)
		if final := want == client.Final; status.Status != want || status.Final != final || (status.CommitIndex > 0) != final {
			t.Fatalf("%q is %+v, want %s", data, status, want)
		}
		return status.CommitIndex
	}
	pooled, lent := submit("pooled", 1, first)[0], submit("lent", 1, follower)[0]
	check(first, pooled, "", client.Pending)
	check(follower, lent, "", client.Pending)
	_, err := first.client().Transaction(ctx, block.Digest{1}, "")
	checkCode(t, err, http.StatusNotFound, client.CodeNotFound)

	follower.stop()
	first.stop()
	c.start(first, follower)
	check(first, pooled, "", client.Pending)
	check(follower, lent, "", client.Pending)

	c.start(second)
	at := check(follower, lent, client.Final, client.Final)
	c.checkAgreement([]string{pooled, lent}, 1, c.members...)
	second.stop()
	c.start(second)
	for _, m := range c.members {
		proof, err := m.client().Proof(ctx, client.Digest([]byte(lent)), 0)
		if got := check(m, lent, "", client.Final); got != at || err != nil || proof.Index != at {
			t.Errorf("found in commit %d, and proved in %d (%v), want %d", got, proof.Index, err, at)
		}
	}

	// An earlier commit of equal data must not pass for that of a new submission.
	second.stop()
	submit("pooled", 1, first)
	before := check(follower, pooled, "", client.Final)
	check(first, pooled, "", client.Pending)
	short, stop := context.WithTimeout(ctx, 50*time.Millisecond)
	defer stop()
	if _, err := follower.client().AwaitCommit(short, client.Digest([]byte(pooled)), before); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("without a quorum the wait ended with %v", err)
	}
	c.start(second)
	_, err = follower.client().AwaitCommit(ctx, client.Digest([]byte(pooled)), before)
	must(t, err)
}
