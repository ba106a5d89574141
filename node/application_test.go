package node

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestApplicationGetsEachCommitOnceAcrossRestarts(t *testing.T) {
	c := newCluster(t, 4)
	c.start(c.members...)
	m := c.members[3]
	var accepted []string
	for i := range 3 {
		target := m.app.count() + 5
		waittest.Until(t, "new commits", func() bool { return m.app.count() >= target })
		accepted = append(accepted, submit(fmt.Sprint("run ", i), 10, c.members...)...)
		m.stop()
		c.start(m)
	}
	c.checkAgreement(accepted, 20, c.members...)
}

func TestApplicationBehindTheCollectionDepthRestarts(t *testing.T) {
	const depth = 8
	c := newCluster(t, 4)
	c.genesis.Protocol.Depth, c.genesis.Protocol.VoteWindow = depth, depth-1
	m := c.members[3]
	m.app.stallAfter(2)
	c.start(c.members...)
	waittest.Until(t, "two commits", func() bool { return m.app.count() == 2 })
	accepted := submit("before", 10, c.members...)
	stalledAt := m.app.history()[1].Leader.Round
	waittest.Until(t, "collection to pass the application", func() bool { return m.core.View().Floor > stalledAt+2*depth })

	m.stop()
	m.app.resume()
	c.start(m)
	c.checkAgreement(append(accepted, submit("after", 10, c.members...)...), 4*depth, c.members...)
}

func TestSlowApplicationFarBehindKeepsQueuesBounded(t *testing.T) {
	const depth, history, bound = 10, 300, 400 // the history has 900 blocks
	c := newCluster(t, 4, func(c *home.Config) { c.Consensus.IdleInterval = c.Consensus.MinRoundInterval })
	c.genesis.Protocol.Depth, c.genesis.Protocol.VoteWindow = depth, depth-1
	ahead, late := c.members[:3], c.members[3]
	c.start(ahead...)
	accepted := submit("tx", 10, ahead...)
	ahead[0].waitForRound(history)

	late.app.stallAfter(1)
	c.start(late)
	target := float64(ahead[0].Status().CommitIndex)
	var peak float64
	waittest.Until(t, "the node to catch up and drain its queues, without its application", func() bool {
		metric := late.scrape()
		length := func(queue string) float64 { return metric(fmt.Sprintf("queue_length{queue=%q}", queue)) }
		peak = max(peak, length("dag"))
		var held float64
		for _, queue := range []string{"events", "effects", "dag", "suspended_blocks", "wanted_blocks", "catchup_commits"} {
			held += length(queue)
		}
		return metric("commit_index") >= target && metric("applied_index") == 1 && held < bound/2
	})
	if peak > bound {
		t.Errorf("the DAG grew to %v blocks, want at most %d", peak, bound)
	}
	if late.scrape()("commits_adopted_total") == 0 {
		t.Error("the node took no certified commits, so it was not far behind")
	}
	late.app.resume()
	c.checkAgreement(accepted, 4*depth, c.members...)
}

// failing is an Application that cannot take one commit, or cannot start if that is 0.
type failing block.Index

var errApplication = errors.New("the ledger is on fire")

func (f failing) LastApplied(context.Context) (block.Index, error) {
	if f == 0 {
		return 0, errApplication
	}
	return 0, nil
}

func (f failing) Apply(_ context.Context, commit *block.Delivery) error {
	if commit.Index == block.Index(f) {
		return errApplication
	}
	return nil
}

func TestApplicationErrorStopsTheNode(t *testing.T) {
	for app, want := range map[failing]string{0: "cannot say what it has applied", 3: "after commit 2"} {
		n, err := Start(newCluster(t, 1).members[0].dir, Options{App: app})
		must(t, err)
		select {
		case <-n.Done():
		case <-time.After(time.Minute):
			t.Error("the node goes on")
		}
		if err := n.Close(); !errors.Is(err, errApplication) || !strings.Contains(err.Error(), want) {
			t.Errorf("Close: %v, want the cause and %q", err, want)
		}
		if _, err := n.Submit([]byte("late")); err == nil || n.Ready() == nil {
			t.Errorf("the stopped node accepts transactions or is ready: %v, %v", err, n.Ready())
		}
	}
}

func TestHomeWithoutAGenesisIsRefused(t *testing.T) {
	if _, err := Start(&home.Home{Dir: t.TempDir(), Config: home.DefaultConfig()}, Options{}); err == nil || !strings.Contains(err.Error(), "no genesis") {
		t.Errorf("got %v", err)
	}
}
