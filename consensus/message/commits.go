package message

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const (
	// MaxRangeCommits is the most commits in a CommitRange, or records in a RecordRange.
	MaxRangeCommits = 16384
	// MaxRangeBytes is the size of the largest encoded CommitRange.
	MaxRangeBytes = 16 << 20
)

// CommitRange is consecutive commits of one epoch, with a certificate for the
// last, which proves them all. It is empty if the peer has none to give.
type CommitRange struct {
	Commits     []block.Commit
	Certificate *block.Certificate
}

// Verify checks a range that is not empty against its epoch's committee.
func (r CommitRange) Verify(c *block.Committee) error {
	if len(r.Commits) == 0 || r.Certificate == nil {
		return fmt.Errorf("%w: a range needs commits and a certificate", block.ErrMalformed)
	}
	if err := c.VerifyCertificate(r.Certificate); err != nil {
		return err
	}
	for i, commit := range r.Commits {
		if commit.Epoch != c.Epoch() || i > 0 && !commit.Follows(r.Commits[i-1].Record) {
			return fmt.Errorf("%w: commit %d does not belong in its range", block.ErrMalformed, commit.Index)
		}
	}
	if r.Commits[len(r.Commits)-1].Digest != r.Certificate.Record().Digest {
		return fmt.Errorf("%w: the certificate is not for the last commit of the range", block.ErrMalformed)
	}
	return nil
}

// Encode returns the wire form.
func (r CommitRange) Encode() []byte {
	var m pb.CommitRange
	for _, c := range r.Commits {
		m.Commits = append(m.Commits, c.Encode())
	}
	if r.Certificate != nil {
		m.Certificate = r.Certificate.Encode()
	}
	return wire.Marshal(&m)
}

// DecodeCommitRange reads what [CommitRange.Encode] returns.
func DecodeCommitRange(raw []byte) (CommitRange, error) {
	var m pb.CommitRange
	if err := unmarshalList("commit range", raw, MaxRangeBytes, &m, &m.Commits, MaxRangeCommits); err != nil || len(m.Commits) == 0 {
		return CommitRange{}, err
	}
	r := CommitRange{Commits: make([]block.Commit, len(m.Commits))}
	var err error
	for i, c := range m.Commits {
		r.Commits[i], err = block.DecodeCommit(c)
		if err != nil {
			return CommitRange{}, err
		}
	}
	r.Certificate, err = block.DecodeCertificate(m.Certificate)
	if err != nil {
		return CommitRange{}, err
	}
	return r, nil
}
