package faulty

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// schedule tells who leads a round. Reputation decides that from the committed
// blocks, so it has to make the epoch's commits as a validator does.
type schedule struct {
	committee *block.Committee
	dag       *consensus.DAG
	sequencer *consensus.Sequencer
	committed block.Round // the round of the latest committed leader
	// missing is the parents that suspended blocks lack. The first overdue of them did so a tick ago.
	missing []block.Ref
	overdue int
}

func newSchedule(c *block.Committee, p genesis.Protocol) *schedule {
	dag := consensus.NewDAG(c, 0)
	return &schedule{committee: c, dag: dag, sequencer: consensus.NewSequencer(dag, p)}
}

func (s *schedule) leaders(r block.Round) []block.Author { return s.sequencer.Schedule().Leaders(r) }

func (s *schedule) leads(a block.Author, r block.Round) bool { return slices.Contains(s.leaders(r), a) }

func (s *schedule) add(raw []byte) error {
	b, err := block.Decode(raw)
	var verified block.Verified
	if err == nil {
		verified, err = s.committee.Verify(b)
	}
	if err != nil {
		return fmt.Errorf("a validator sent a bad block: %w", err)
	}
	s.grow(s.dag.Insist(verified))
	return nil
}

func (s *schedule) grow(g consensus.Growth) {
	for _, w := range g.Missing {
		s.missing = append(s.missing, w.Ref)
	}
	for d, ok := s.sequencer.Next(); ok; d, ok = s.sequencer.Next() {
		if d.Status == consensus.Commit {
			s.sequencer.Order(d.Block, s.committed)
			s.committed = d.Block.Round
			s.dag.Collect(s.sequencer.Floor(s.committed))
		}
	}
}

// lacking returns the parents that were missing at the last call too.
func (s *schedule) lacking() []block.Ref {
	arrived := func(ref block.Ref) bool { return !s.dag.Wants(ref) }
	refs := slices.DeleteFunc(slices.Clone(s.missing[:s.overdue]), arrived)
	s.missing = slices.DeleteFunc(s.missing, arrived)
	s.overdue = len(s.missing)
	slices.SortFunc(refs, block.Ref.Compare)
	refs = slices.Compact(refs)
	return refs[:min(len(refs), message.MaxRequestedBlocks)]
}

// fetchMissing keeps the schedule's DAG whole, with one request at a time.
func (m *Member) fetchMissing(ctx context.Context) {
	e := m.epoch
	if e.schedule == nil || m.fetching.Load() {
		return
	}
	refs := e.schedule.lacking()
	if len(refs) == 0 {
		return
	}
	v := m.validators[rand.N(len(m.validators))]
	request := frame(kindBlockRequest, message.BlockRequest{Epoch: e.committee.Epoch(), Blocks: refs}.Encode())
	m.fetching.Store(true)
	m.tasks.Go(func() {
		defer m.fetching.Store(false)
		_ = v.ask(ctx, m.names.protocol("blocks/1"), request, func(r io.Reader) error { return m.readBlocks(ctx, r) }) // the next tick asks again
	})
}
