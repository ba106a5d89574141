package consensus

import (
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// Sequencer runs a [Committer] under the production schedule, and turns its
// committed leaders into ordered blocks.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Sequencer struct {
	dag       *DAG
	schedule  *Reputation
	committer *Committer
	depth     block.Round
	window    block.Round // for fast-path votes
	committed block.Round // about that of the latest committed leader
	review    review
}

// Ordered is what one committed leader delivers.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Ordered struct {
	Leader block.Ref
	// Time is the median clock behind the leader. It may be below the last commit's.
	Time   block.Timestamp
	Blocks []block.Verified
}

// NewSequencer starts an epoch.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewSequencer(d *DAG, p genesis.Protocol) *Sequencer {
	schedule := newReputation(d.committee, p)
	committer := NewCommitter(d, schedule, p.Wave, Slot{Round: 1})
	return &Sequencer{dag: d, schedule: schedule, committer: committer, depth: p.Depth, window: p.VoteWindow}
}

// Next outputs the slot at the cursor, if it is decided. If it is committed,
// the caller must Order it before asking again, unless the epoch is over.
func (s *Sequencer) Next() (Decision, bool) {
	s.rotateBefore(s.committer.cursor.Round)
	d, ok := s.committer.Next()
	if ok {
		s.review.note(Reviewed{Decision: d})
	}
	if d.Status == Commit {
		s.committed = d.Round
	}
	return d, ok
}

// Adopt outputs the slot of the next certified commit's leader.
func (s *Sequencer) Adopt(leader block.Ref) (Decision, error) {
	if s.schedule.over(leader.Round) {
		s.review.notePassed(s.schedule, s.committer.cursor, Slot{Round: s.schedule.ends + 1})
	}
	s.rotateBefore(leader.Round)
	from := s.committer.cursor
	d, err := s.committer.adopt(leader)
	if err == nil {
		s.review.notePassed(s.schedule, from, d.Slot)
		s.review.note(Reviewed{d, true})
		s.committed = d.Round
	}
	return d, err
}

// rotateBefore changes the schedule only between rounds. The old one finishes
// its last round, anchors included; then every later slot is decided afresh.
func (s *Sequencer) rotateBefore(r block.Round) {
	if s.schedule.over(r) {
		s.schedule.rotate()
		s.committer.reschedule(s.schedule.since)
	}
}

// Order delivers a committed leader's history. The previous leader's round is
// 0 for an epoch's first commit.
func (s *Sequencer) Order(leader block.Ref, previous block.Round) Ordered {
	o := Ordered{Leader: leader, Time: s.dag.graph.medianTime(leader)}
	o.Blocks = s.dag.Linearize(leader, s.Floor(previous))
	s.schedule.observe(leader.Round, o.Blocks)
	return o
}

// Floor returns the highest round that commits ignore after a leader's.
func (s *Sequencer) Floor(leader block.Round) block.Round { return leader.Minus(s.depth) }

// Schedule returns the leader schedule, for display.
func (s *Sequencer) Schedule() *Reputation { return s.schedule }

// Cursor returns the first slot that has not been output.
func (s *Sequencer) Cursor() Slot { return s.committer.cursor }

// Standing encodes the schedule and the cursor. Store it with the commits that
// it reflects, in one atomic write.
func (s *Sequencer) Standing() []byte {
	r, cursor := s.schedule, s.committer.cursor
	return wire.Marshal(&pb.Standing{
		Since: uint64(r.since), Ends: uint64(r.ends), Slots: uint32(r.slots), Weight: uint64(r.weight),
		Leaders: convert[uint32](r.leaders), Scores: convert[uint64](r.scores), Scored: convert[uint64](r.scored),
		CursorRound: uint64(cursor.Round), CursorSlot: uint32(cursor.Index),
	})
}

// Resume restores what Standing encoded.
func (s *Sequencer) Resume(standing []byte) error {
	var m pb.Standing
	if err := proto.Unmarshal(standing, &m); err != nil {
		return fmt.Errorf("leader schedule: %w", err)
	}
	n := s.dag.committee.Size()
	valid := len(m.Scores) == n && len(m.Scored) == n && int(m.Slots) <= len(m.Leaders) && m.CursorSlot < m.Slots
	valid = valid && m.CursorRound > 0 && m.CursorRound <= math.MaxInt64 // so that counting rounds from it cannot wrap
	for i, a := range m.Leaders {
		valid = valid && int(a) < n && (i == 0 || a > m.Leaders[i-1])
	}
	if !valid {
		return errors.New("leader schedule: it does not fit the committee")
	}
	r := s.schedule
	r.since, r.ends, r.slots, r.weight = block.Round(m.Since), block.Round(m.Ends), int(m.Slots), block.Stake(m.Weight)
	r.leaders, r.scores, r.scored = convert[block.Author](m.Leaders), convert[block.Stake](m.Scores), convert[block.Round](m.Scored)
	s.committer.cursor, s.committer.open = Slot{block.Round(m.CursorRound), int(m.CursorSlot)}, nil
	s.committed = s.committer.cursor.Round - 1
	return nil
}

func convert[To, From ~uint16 | ~uint32 | ~uint64](from []From) []To {
	to := make([]To, len(from))
	for i, n := range from {
		to[i] = To(n)
	}
	return to
}
