package node

import (
	"errors"
	"net/http"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/p2p"
)

func TestFollowerThatOnlyDialsServesItsClients(t *testing.T) {
	c := newCluster(t, 5)
	follower := c.outsiders(4)[0]
	follower.dir.Config.P2P.Listen = nil
	alice, bob := c.newPayer(1, 2), c.newPayer(2, 0)
	c.start(c.members...)
	c.checkAgreement(submit("data", 20, follower), 10, c.members...)
	follower.waitUntilReady()
	waittest.Until(t, "an announcement", func() bool { return follower.peers.Tip() > 0 })
	if s := follower.Status(); s.Role != "follower" || s.EarliestIndex != 1 || s.Syncing != "" || s.TargetIndex < s.CommitIndex {
		t.Errorf("the status is %+v", s)
	}

	tx := alice.sign(ledger.Transfer{To: bob.Address()}, c.coin(0))
	alice.send(follower, tx, client.Checkpointed)
	alice.send(follower, tx, client.Final) // it is not its own rival
	early := alice.tx(ledger.Merge{}, c.coin(1))
	early.LastEpoch++
	for code, tx := range map[string]ledger.Signed{
		client.CodeSpent:    alice.sign(ledger.Merge{}, c.coin(0)),
		client.CodeNotOwner: bob.sign(ledger.Merge{}, c.coin(1)),
		client.CodeTooEarly: early.Sign(alice.Key),
	} {
		_, err := follower.client().SubmitSigned(alice.ctx, tx.Bytes, client.Final)
		checkCode(t, err, http.StatusConflict, code)
	}

	follower.checkProof(tx.Digest, 0)
	for _, commit := range follower.app.history() {
		for data := range commit.Data() {
			follower.checkProof(data.Digest, commit.Index)
		}
	}
	for _, index := range []block.Index{0, 1, 99999999} {
		if _, err := follower.client().Proof(t.Context(), block.Digest{1}, index); !errors.Is(err, client.ErrNotFound) {
			t.Errorf("a proof of nothing in commit %d: %v", index, err)
		}
	}
}

func (m *member) checkProof(tx block.Digest, index block.Index) {
	m.t.Helper()
	proof, err := m.client().Proof(m.t.Context(), tx, index)
	must(m.t, err)
	commit, err := m.store.Commit(proof.Index)
	must(m.t, err)
	_, err = proof.Verify(commit.Record, tx)
	must(m.t, err)
}

func TestFollowerBehindAFollower(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.genesis.Protocol.EpochMillis = 500
	outsiders := c.outsiders(1)
	validator, near, far := c.members[0], outsiders[0], outsiders[1]
	// The validator and the far follower both only dial, so neither can reach the other.
	far.dir.Config.P2P.Listen = nil
	validator.dir.Config.P2P.Listen, validator.via, near.via, far.via = nil, near, near, near
	c.start(near, far)
	if err := near.peers.Forwarded(far.dir.ID(), [][]byte{{byte(block.KindData), 1}}); err == nil {
		t.Error("a follower with no way to a validator took forwarded data")
	}
	accepted := submit("early", 5, far)
	c.start(validator)
	far.waitForEpoch(2)
	c.checkAgreement(append(accepted, submit("late", 5, far)...), 10, c.members...)
	waittest.Until(t, "a relayed announcement", func() bool { return far.peers.Tip() > 0 })
	if peers := far.Status().Peers; peers != 1 {
		t.Errorf("the far follower has %d peers", peers)
	}
}

func TestAnnouncementsAreJudged(t *testing.T) {
	c := newCluster(t, 2)
	c.genesis.Protocol.EpochMillis = 200
	validator, follower := c.members[0], c.outsiders(1)[0]
	follower.via = follower
	c.start(c.members...)
	validator.waitForEpoch(2)
	first, err := validator.peers.ServeRecords(1)
	must(t, err)
	second, err := validator.peers.ServeRecords(first.Certificate.Record().Index + 1)
	must(t, err)
	unsigned := first
	unsigned.Certificate = &block.Certificate{Records: first.Certificate.Records}
	founders, err := c.genesis.Committee()
	must(t, err)
	invented := []*block.Record{block.Record{Index: 1 << 60}.Seal()}
	vote, err := block.NewSigner(validator.dir.Seed).Sign(founders, block.Draft{Round: 1, Parents: []block.Ref{{}}, Commit: invented[0].Vote()})
	must(t, err)
	late := message.RecordRange{Records: invented, Certificate: &block.Certificate{Records: invented, Headers: []*block.Header{vote.Header}}}
	for _, step := range []struct {
		what string
		r    message.RecordRange
		want p2p.Verdict
	}{
		{"of a later epoch", second, p2p.Ignore},
		{"without votes", unsigned, p2p.Reject},
		{"that ends our epoch", first, p2p.Accept},
		{"that is stale, votes or not", unsigned, p2p.Ignore},
		{"that a retired committee has signed", late, p2p.Ignore},
		{"of the epoch that is now proven", second, p2p.Accept},
	} {
		if got := follower.peers.Announcement(validator.dir.ID(), step.r); got != step.want {
			t.Errorf("an announcement %s got verdict %d, want %d", step.what, got, step.want)
		}
	}
}

func TestRolesSwitchAtTheEpochBoundary(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5)
	c.genesis.Protocol.EpochMillis = 500
	stranger, leaver := c.outsiders(4)[0], c.members[3]
	keyOf := func(m *member) *payer {
		p := c.newPayer(0, 0)
		p.Key = ledger.NewKey(m.dir.Seed)
		return p
	}
	vote := func(on *member, stake block.Stake, voters ...*member) {
		for _, m := range voters {
			p := keyOf(m)
			if status := p.send(m, p.sign(ledger.Approve{Validator: keyOf(on).Address(), Stake: stake}), client.Checkpointed); status.Failure != "" {
				t.Fatal(status.Failure)
			}
		}
	}
	c.start(c.members...)
	applicant := keyOf(stranger)
	applicant.send(stranger, applicant.sign(ledger.Apply{Stake: 1}), client.Checkpointed)
	vote(stranger, 1, c.members[:3]...)
	waittest.Until(t, "a committed block of the stranger", func() bool { return c.members[0].app.hasBlockBy(c, stranger) })

	vote(leaver, 0, c.members[0], c.members[1], c.members[2], stranger)
	waittest.Until(t, "the removal", func() bool { return leaver.Status().Role == "follower" })
	c.checkAgreement(submit("after", 5, c.members...), 10, c.members...)
	leaver.waitUntilReady()
	if role := stranger.Status().Role; role != "validator" {
		t.Errorf("the stranger is a %s", role)
	}
}

func (r *recorder) hasBlockBy(c *cluster, m *member) bool {
	members := c.genesis.Validators
	for _, commit := range r.history() {
		for _, b := range commit.Blocks {
			if members[b.Author].ID == m.dir.ID() {
				return true
			}
		}
		if commit.End != nil {
			members = commit.End.Committee
		}
	}
	return false
}
