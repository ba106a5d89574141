package consensus_test

import (
	"errors"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// poll is a chain of four equal members, and the records that it will hold.
type poll struct {
	*consensus.Chain
	m       members
	records []*block.Record // by index
}

func newPoll(t *testing.T, known, length int) *poll {
	m := newMembers(t, 1, 1, 1, 1)
	origin := consensus.Origin(m.Network(), 0)
	p, ahead := &poll{consensus.NewChain(m.Committee, origin), m, []*block.Record{origin}}, consensus.NewChain(m.Committee, origin)
	for i := 1; i <= length; i++ {
		draft, _ := ahead.Draft(consensus.Ordered{Leader: block.Ref{Round: block.Round(i)}})
		p.records = append(p.records, draft.Seal())
		if ahead.Append(p.records[i]); i <= known {
			p.Append(p.records[i])
		}
	}
	return p
}

func (p *poll) cast(v block.CommitVote, authors ...block.Author) {
	for _, a := range authors {
		p.Observe(p.m.sign(a, p.m.invented(0), block.Draft{Commit: v}).Header)
	}
}

func (p *poll) vote(index int, authors ...block.Author) { p.cast(p.records[index].Vote(), authors...) }

// certify returns the index of a new certificate, checked as a stranger would, or 0.
func (p *poll) certify() block.Index {
	p.m.t.Helper()
	cert, err := p.Certify()
	check(p.m.t, err)
	if cert == nil {
		return 0
	}
	cert, err = block.DecodeCertificate(cert.Encode())
	check(p.m.t, err)
	check(p.m.t, p.m.VerifyCertificate(cert))
	equal(p.m.t, "the certified record", p.Certified().Digest, cert.Record().Digest)
	return cert.Record().Index
}

func TestLaterVotesCertifyEarlierRecords(t *testing.T) {
	p := newPoll(t, 5, 5)
	p.vote(3, 0)
	p.vote(5, 0, 0)
	p.vote(4, 1)
	equal(t, "with two voters", p.certify(), 0)
	p.vote(2, 2)
	equal(t, "with three", p.certify(), 2)
	equal(t, "again", p.certify(), 0)
	p.vote(3, 0) // an older block, late
	p.vote(5, 3)
	equal(t, "with the fourth", p.certify(), 4)
}

func TestNodeThatIsAlwaysBehindCountsEarlyVotes(t *testing.T) {
	p := newPoll(t, 0, 3)
	for i := 1; i <= 3; i++ {
		p.vote(i, 0, 1, 2)
	}
	equal(t, "before our first commit", p.certify(), 0)
	p.Append(p.records[1])
	equal(t, "by the oldest votes", p.certify(), 1)
	p.Append(p.records[2])
	p.Append(p.records[3])
	equal(t, "by the newest votes", p.certify(), 3)
}

func TestCertificateWaitsForVotesThatFitOne(t *testing.T) {
	const last = block.MaxCertificateRecords + 1
	p := newPoll(t, last, last)
	p.vote(last, 0, 1)
	p.vote(1, 2)
	equal(t, "with votes too far apart", p.certify(), 0)
	p.vote(2, 2)
	equal(t, "at the limit", p.certify(), 2)
}

func TestDivergenceIsReported(t *testing.T) {
	p := newPoll(t, 1, 2)
	p.cast(block.CommitVote{Index: 1, Digest: block.Digest{9}}, 0, 0, 1)
	p.cast(block.CommitVote{Index: 2, Digest: block.Digest{9}}, 2)
	equal(t, "with dissent short of a quorum", p.certify(), 0)
	p.Append(p.records[2])
	_, err := p.Certify()
	equal(t, "a quorum's dissent is divergence", errors.Is(err, consensus.ErrDiverged), true)

	p = newPoll(t, 2, 2)
	other := block.Record{Index: 2, Timestamp: 9}.Seal()
	equal(t, "another certified record is divergence", errors.Is(p.Confirm(other), consensus.ErrDiverged), true)
	check(t, p.Confirm(p.records[2]))
	check(t, p.Confirm(p.records[1]))
	equal(t, "certified", p.Certified().Index, 2)
}

func TestCommitTimeNeverRunsBackwards(t *testing.T) {
	m := newMembers(t, 1)
	chain := consensus.NewChain(m.Committee, consensus.Origin(m.Network(), 100))
	for _, c := range [][2]block.Timestamp{{0, 100}, {300, 300}, {200, 300}, {301, 301}} {
		draft, _ := chain.Draft(consensus.Ordered{Time: c[0]})
		equal(t, "time", draft.Timestamp, c[1])
		equal(t, "follows the tip", draft.Follows(chain.Tip()), true)
		chain.Append(draft.Seal())
	}
}
