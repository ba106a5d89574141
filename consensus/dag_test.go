package consensus_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func sizeOf(d *consensus.DAG) [2]int {
	accepted, suspended := d.Size()
	return [2]int{accepted, suspended}
}

func TestBlockWaitsForItsParents(t *testing.T) {
	s := tell(t, four+full("ABC", 1, 3))
	s.add("A1 B1")
	g := s.add("A2")
	equal(t, "wants", len(g.Missing), 1)
	equal(t, "want", g.Missing[0], consensus.Want{Ref: s.block("C1").Ref, From: "peer"})
	equal(t, "wants of a repeated block", len(s.add("A2").Missing), 0)
	equal(t, "wants of a block whose parents are suspended", len(s.add("B2 C2 A3").Missing), 0)
	equal(t, "quorum round", s.view.QuorumRound(), 0)
	equal(t, "accepted", s.names(refsOf(s.add("C1").Accepted)), "C1 A2 B2 C2 A3")
	equal(t, "quorum round", s.view.QuorumRound(), 2)
	equal(t, "size", sizeOf(s.view), [2]int{7, 0})
}

func TestTwinNeedsACredibleLink(t *testing.T) {
	s := tell(t, firstRound+"D1': *; D1'': *; A2: A1 B1 C1; B2: B1 A1 C1; D2: D1' A1 B1; A3: A2 B2 D2")
	twin := s.block("D1'").Ref
	evidence := s.add("A1 B1 C1 D1 A2 B2 D1'").Evidence
	equal(t, "evidence", s.names([]block.Ref{evidence.First.Ref, evidence.Second.Ref}), "D1 D1'")
	equal(t, "an unlinked twin is kept", s.view.Knows(twin), false)
	equal(t, "more evidence against one author", s.add("D1''").Evidence, nil)
	s.add("D2 D1'")
	equal(t, "a twin that only its author links is kept", s.view.Knows(twin), false)
	equal(t, "accepted once A vouches through D2", s.names(refsOf(s.add("A3 D1'").Accepted)), "D1' D2 A3")
}

func TestFloodIsBoundedAndTheRealParentStillArrives(t *testing.T) {
	m := newMembers(t, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1)
	dag := consensus.NewDAG(m.Committee, 0)
	var first []block.Verified
	for a := range block.Author(10) {
		first = append(first, m.sign(a, m.invented(0), block.Draft{}))
	}
	for _, b := range first[1:] {
		dag.Add(b, "honest")
	}
	dag.Add(m.sign(1, refsOf(first), block.Draft{}), "honest")

	dag.Add(m.sign(9, m.invented(1_000_000), block.Draft{}), "faulty")
	equal(t, "size after a block far ahead", sizeOf(dag), [2]int{9, 1})
	for i := range block.Timestamp(1000) {
		dag.Add(m.sign(9, m.invented(0), block.Draft{Timestamp: 1 + i}), "faulty")
		dag.Add(m.sign(9, m.invented(1), block.Draft{Timestamp: 1 + i}), "faulty")
	}
	equal(t, "size after twins", sizeOf(dag), [2]int{9, 2})
	for r := block.Round(2); r < consensus.Horizon; r++ {
		for a := block.Author(7); a < 10; a++ {
			dag.Add(m.sign(a, m.invented(r), block.Draft{}), "faulty")
		}
	}
	equal(t, "size after invented parents", sizeOf(dag), [2]int{9, 2 + 3*int(consensus.Horizon-2)})
	equal(t, "the real parent is wanted", dag.Wants(first[0].Ref), true)
	equal(t, "accepted with the real parent", len(dag.Add(first[0], "honest").Accepted), 2)
	dag.Collect(consensus.Horizon)
	equal(t, "size after collection", sizeOf(dag), [2]int{0, 0})
}

func TestARelayCannotEvictABlockThatItsAuthorSentToo(t *testing.T) {
	m := newMembers(t, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1)
	dag := consensus.NewDAG(m.Committee, 0)
	dag.Limit(consensus.Limits{SuspendedBytes: 100_000})
	sent, relayed := m.sign(0, m.invented(200), block.Draft{}), m.sign(1, m.invented(200), block.Draft{})
	dag.Add(sent, m.ID(9))
	dag.Add(relayed, m.ID(9))
	dag.Add(sent, m.ID(0))
	for r := block.Round(1); r < 200; r++ {
		for a := block.Author(7); a < 10; a++ {
			dag.Add(m.sign(a, m.invented(r), block.Draft{}), m.ID(9))
		}
	}
	equal(t, "which bodies are kept", [2]bool{hasBody(dag, sent), hasBody(dag, relayed)}, [2]bool{true, false})
}

func hasBody(d *consensus.DAG, b block.Verified) bool {
	_, ok := d.Suspended(b.Ref)
	return ok
}

func TestSuspendedBytesAreBounded(t *testing.T) {
	stakes := make([]block.Stake, 32) // which leaves each sender 4 MiB
	for a := range stakes {
		stakes[a] = 1
	}
	m := newMembers(t, stakes...)
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	check(t, err)
	dag := consensus.NewDAG(m.Committee, 0)
	var b block.Verified
	for r := block.Round(100); r > 0; r-- {
		b = m.sign(0, m.invented(r), block.Draft{Txs: []block.Tx{tx}})
		dag.Add(b, "faulty")
	}
	if _, bytes := dag.Bytes(); bytes > 4<<20 || bytes < 3<<20 {
		t.Errorf("the bodies take %d bytes", bytes)
	}
	equal(t, "the lowest body is kept", hasBody(dag, b), true)
}

// A3 is honest, and links a chain of twins. However little room its sender has,
// fetching what the DAG wants must bring it in.
func TestAHistoryOfAnySizeIsAcceptedInTheEnd(t *testing.T) {
	story := firstRound + "D1': *; A2: A1 B1 C1; B2: B1 A1 C1; C2: C1 A1 B1; D2: D1' A1 B1; D2': D1 A1 B1; A3: A2 B2 D2"
	for limit := 1; limit < 2000; limit += 50 {
		s := tell(t, story)
		s.view.Limit(consensus.Limits{SuspendedBytes: limit})
		wanted, fetches := s.add("A1 B1 C1 D1 A2 B2 C2 D2' A3").Missing, 0
		for ; len(wanted) > 0 && fetches < 10; wanted, fetches = wanted[1:], fetches+1 {
			equal(t, "A is a holder", s.view.Holders(wanted[0].Ref).Has(0), true)
			wanted = append(wanted, s.add(s.names([]block.Ref{wanted[0].Ref})).Missing...)
			if _, bytes := s.view.Bytes(); bytes > limit {
				t.Fatalf("%d bytes are suspended, over the limit of %d", bytes, limit)
			}
		}
		if !s.view.Has(s.block("A3").Ref) || fetches > 4 {
			t.Fatalf("with room for %d bytes, %d fetches leave %v", limit, fetches, wanted)
		}
	}
}

func TestStoredBodiesLeaveTheCacheAndComeBackForTheirCommit(t *testing.T) {
	s := tell(t, four+full("ABCD", 1, 2))
	s.view.Limit(consensus.Limits{CachedBytes: 1})
	s.add("A1 B1 C1 D1 A2")
	leader := s.block("A2").Ref
	equal(t, "dropped before any is stored", len(s.view.Dropped(leader, 0)), 0)
	s.view.Stored(2)
	dropped := s.view.Dropped(leader, 0)
	slices.SortFunc(dropped, block.Ref.Compare)
	equal(t, "dropped", s.names(dropped), "A1 B1")
	s.view.Reload(s.block("A1"))
	s.view.Reload(s.block("B1"))
	equal(t, "delivered", s.names(refsOf(s.view.Linearize(leader, 0))), "A1 B1 C1 D1 A2")
	bytes, _ := s.view.Bytes()
	equal(t, "bytes afterwards", bytes, 0)
}

func TestCollectReleasesWhatWaitedForAWithheldAncestor(t *testing.T) {
	s := tell(t, firstRound+"A2: A1 B1 C1; B2: B1 A1 C1; C2: C1 A1 B1;"+full("ABC", 3, 3)+
		"A4: A3 B3 C3 D1;"+full("BC", 4, 4)+full("ABC", 5, 6))
	withheld := s.block("D1").Ref
	for _, b := range s.Blocks {
		if b.Ref != withheld {
			s.view.Add(b, "peer")
		}
	}
	equal(t, "wanted", s.view.Wants(withheld), true)
	equal(t, "released", s.names(refsOf(s.view.Collect(1).Accepted)), "A4 A5 B5 C5 A6 B6 C6")
	equal(t, "still wanted", s.view.Wants(withheld), false)
	equal(t, "accepted below the floor", len(s.add("D1").Accepted), 0)
	equal(t, "size", sizeOf(s.view), [2]int{15, 0})

	// D has been silent since genesis, and its next block is valid.
	p := consensus.NewProposer(consensus.NewSequencer(s.view, roundRobin), 3, pacing)
	equal(t, "plan", p.Plan(start, true), consensus.Plan{Round: 3})
	equal(t, "parents", s.names(p.Link(3, start)), "D0 A2 B2 C2")
}
