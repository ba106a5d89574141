package light

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/fork"
)

// ErrFork says that two quorums certified different histories. Either the network was
// reset under its old genesis, or a third or more of a committee's stake is faulty.
// No peer can be believed after it.
var ErrFork = errors.New("the network has certified two histories")

// forkRemedy is for a history that contradicts the commits already yielded.
const forkRemedy = fork.Cause + ": start again without the saved state; if it was not reset, stop, and tell the network's operators"

const stateFormat = 1

// State is a client's place in the commit sequence, to be saved as JSON. It is
// trusted when read back, so keep it where only its owner can write.
type State struct {
	// Format is 1. A state of any other is refused.
	Format  int          `json:"format"`
	Network block.Digest `json:"network"`
	// Committee is that of Epoch, which began after commit Opening.
	Epoch     block.Epoch    `json:"epoch"`
	Committee []block.Member `json:"committee"`
	Opening   block.Index    `json:"opening_index"`
	// Next is the commit to yield next, or 0 for the latest.
	Next block.Index `json:"next_index"`
	// Previous is the digest of the commit before, or zero if none was yielded.
	Previous block.Digest `json:"previous_digest"`
	// PreviousTime is that commit's timestamp, or zero if it is not known.
	PreviousTime block.Timestamp `json:"previous_timestamp_ms,omitempty"`
}

// cursor is a State in use. It does no I/O, and a copy is independent.
type cursor struct {
	committee     *block.Committee
	opening, next block.Index
	previous      block.Digest
	previousTime  block.Timestamp
}

func (s State) cursor() (cursor, error) {
	if s.Format != stateFormat {
		return cursor{}, fmt.Errorf("the saved state has format %d, and this version reads format %d: use the version that wrote it, or start without it", s.Format, stateFormat)
	}
	committee, err := block.NewCommittee(s.Network, s.Epoch, s.Committee)
	if err == nil && (s.Network == block.Digest{} || s.Next <= s.Opening && (s.Next != 0 || s.Previous != block.Digest{})) {
		err = errors.New("it needs a network ID, and a next index within its epoch")
	}
	if err != nil {
		return cursor{}, fmt.Errorf("the saved state is damaged (restore it, or start without it): %w", err)
	}
	return cursor{committee, s.Opening, s.Next, s.Previous, s.PreviousTime}, nil
}

func (c cursor) state() State {
	return State{stateFormat, c.committee.Network(), c.committee.Epoch(), c.committee.Members(), c.opening, c.next, c.previous, c.previousTime}
}

// jumping reports whether the cursor has yet to find its first commit. Until
// then it may pass over whole epochs.
func (c cursor) jumping() bool { return c.previous == block.Digest{} }

// skip passes over the cursor's epoch, by the certificate of its last record.
// It stays if the next commit is in that epoch.
func (c *cursor) skip(cert *block.Certificate) error {
	if err := verifyEnd(c.committee, cert); err != nil || c.next != 0 && c.next <= cert.Record().Index {
		return err
	}
	return c.handOver(cert.Record())
}

// verifyEnd checks the certificate of an epoch's last record.
func verifyEnd(committee *block.Committee, cert *block.Certificate) error {
	if last := cert.Record(); last.End == nil {
		return fmt.Errorf("%w: commit %d does not end an epoch", block.ErrMalformed, last.Index)
	}
	return committee.VerifyCertificate(cert)
}

func (c *cursor) handOver(last *block.Record) error {
	committee, err := block.CommitteeAfter(c.committee.Network(), last)
	if err != nil {
		return fmt.Errorf("%w: the committee after epoch %d: %w", block.ErrMalformed, last.Epoch, err)
	}
	c.committee, c.opening = committee, last.Index
	return nil
}

// find returns the next commit, if a verified range has it.
func (c cursor) find(r message.RecordRange) *block.Record {
	first := r.Records[0].Index
	if c.passed(r) || c.next < first {
		return nil
	}
	return r.Records[c.next-first]
}

// passed reports whether a range has nothing more to give.
func (c cursor) passed(r message.RecordRange) bool {
	last := r.Records[len(r.Records)-1]
	return last.Index < c.next || last.Epoch < c.committee.Epoch()
}

// checkHistory returns [ErrFork] if our committee has certified a range that cannot be
// of our history. The range may be of any epoch, and far behind the cursor.
func (c cursor) checkHistory(r message.RecordRange) error {
	if c.jumping() {
		return nil
	}
	ours := fork.Mark{Index: c.next - 1, Epoch: c.committee.Epoch(), Digest: c.previous, Timestamp: c.previousTime}
	if ours.Index == c.opening && ours.Epoch > 0 {
		ours.Epoch--
	}
	at := slices.IndexFunc(r.Records, ours.Contradicts)
	if at < 0 {
		return nil
	}
	witnesses, err := fork.Witnesses(c.committee, r.Certificate.Record().Epoch)
	if err != nil || r.Verify(witnesses) != nil {
		return nil // It proves nothing, and is judged as any other range is.
	}
	return fmt.Errorf("%w: %s; %s", ErrFork, ours.Describe(r.Records[at]), forkRemedy)
}

// step moves past the next commit, which is verified.
func (c *cursor) step(r *block.Record) error {
	if !c.jumping() && r.Previous != c.previous {
		return fmt.Errorf("%w: commit %d follows %s, and we verified %s; %s", ErrFork, r.Index, r.Previous, c.previous, forkRemedy)
	}
	if r.End != nil {
		if err := c.handOver(r); err != nil {
			return err
		}
	}
	c.next, c.previous, c.previousTime = r.Index+1, r.Digest, r.Timestamp
	return nil
}
