package node

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/health"
)

// forget deletes a stopped member's data, and its application's.
func (m *member) forget() {
	must(m.t, os.RemoveAll(m.dir.DataDir()))
	m.app = newRecorder()
}

func TestLostDataSignsNoRoundAgain(t *testing.T) {
	for _, backedUp := range []bool{false, true} {
		t.Run(fmt.Sprint("backup=", backedUp), func(t *testing.T) {
			c := newCluster(t, 4)
			m, backup := c.members[3], t.TempDir()
			c.start(c.members...)
			m.waitForRound(5)
			m.stop()
			must(t, os.CopyFS(backup, os.DirFS(m.dir.DataDir())))
			c.start(m)
			accepted := submit("before", 5, m)
			c.checkAgreement(accepted, 10, c.members...)
			m.stop()
			if m.forget(); backedUp {
				must(t, os.CopyFS(m.dir.DataDir(), os.DirFS(backup)))
			}
			c.start(m)
			c.checkAgreement(append(accepted, submit("after", 5, m)...), 10, c.members...) // and no twins
			if m.scrape()("data_lost") != 1 {
				t.Error("the loss is not reported")
			}
		})
	}
}

func TestSecondCopyOfAKeyIsReported(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5)
	first, second := c.members[3], c.outsiders(4)[0]
	second.dir.Seed = first.dir.Seed
	c.start(c.members[:4]...)
	first.waitForRound(5)
	c.start(second)
	waittest.Until(t, "a report", func() bool {
		return slices.ContainsFunc(c.members, func(m *member) bool {
			return errors.Is(m.Ready(), health.ErrSilence) || m.core.View().DataLost || slices.Contains(m.Status().Equivocators, first.dir.ID())
		})
	})
	c.twinned = first.dir.ID()
	c.checkAgreement(submit("data", 5, c.members[:3]...), 20, c.members[:3]...)
}

func TestLostLocksStayLostAcrossARestart(t *testing.T) {
	c := newCluster(t, 4)
	alice, bob, m := c.newPayer(1, 2), c.newPayer(2, 0), c.members[3]
	c.start(c.members...)
	m.waitUntilReady()
	c.members[2].stop() // so the transfer has this validator's vote
	alice.send(m, alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(0)), client.Final)
	c.start(c.members[2])
	m.stop()
	m.forget()
	for range 2 {
		c.start(m)
		if _, err := m.SubmitSigned(alice.ctx, alice.sign(ledger.Merge{}, c.coin(0)).Bytes, client.Final); !errors.Is(err, fpc.ErrNoVoice) {
			t.Errorf("a conflicting transaction got %v", err)
		}
		m.stop()
	}

	// It cannot know which objects it has locked, so it votes on none.
	c.start(m)
	from := c.members[0].app.count()
	alice.send(c.members[0], alice.sign(ledger.Merge{}, c.coin(1)), client.Checkpointed)
	c.checkAgreement(submit("it still proposes", 1, m), 10, c.members...)
	author, _ := m.core.View().Committee.Author(m.dir.ID())
	for _, commit := range c.members[0].app.history()[from:] {
		for _, b := range commit.Blocks {
			if b.Author == author && len(b.Votes) > 0 {
				t.Errorf("block %s has votes", b.Ref)
			}
		}
	}
}
